import { Refusal, type Feed } from "../sip/index.ts";
import type { Person } from "./person.ts";
import type { Room } from "./room.ts";

/** The subscriptions to rooms' rosters. Each lasts only as long as its subscriber's right to the room. */
export class Watchers {
  /** By room and subscriber: for each subscription, what ends it if the right has gone. */
  readonly #checks = new Map<Room, Map<string, Set<() => void>>>();

  /** `person` gives nothing once the account or the guest's credentials are gone. */
  watch(room: Room, subscriber: string, person: () => Person | undefined): Feed | Refusal {
    const entitled = (): Person | undefined => {
      const viewer = person();
      // Whoever could read a room until it closed is told how it ended.
      return viewer && (room.closed || room.rights.accessOf(viewer) === "admitted") ? viewer : undefined;
    };
    const first = person();
    // After a restart, one whose call has gone, or whose PIN is out of date, may yet subscribe with the PIN.
    if (entitled() === undefined) return new Refusal(first && room.rights.accessOf(first) === "pin" ? 401 : 403);
    let isModerator = false;
    const feed = room.roster.feed(() => {
      const viewer = entitled();
      if (viewer !== undefined && !room.closed) isModerator = room.rights.isModerator(viewer);
      return viewer && { name: subscriber, isModerator };
    });
    let forget: (() => void) | undefined;
    return {
      next: (full, version, overUdp) => feed.next(full, version, overUdp),
      get unfinished() {
        return feed.unfinished;
      },
      opened: (outlet) => {
        feed.opened?.(outlet);
        const check = (): void => {
          if (entitled() === undefined) outlet.end("rejected");
        };
        forget = this.#add(room, subscriber, check);
        check();
      },
      closed: (reason) => {
        feed.closed?.(reason);
        forget?.();
      },
    };
  }

  /** One subscriber's subscriptions, or everyone's. */
  review(room: Room, subscriber?: string): void {
    const bySubscriber = this.#checks.get(room);
    const groups = subscriber === undefined ? (bySubscriber?.values() ?? []) : [bySubscriber?.get(subscriber) ?? []];
    for (const checks of groups) for (const check of checks) check();
  }

  #add(room: Room, subscriber: string, check: () => void): () => void {
    const bySubscriber = this.#checks.get(room) ?? new Map<string, Set<() => void>>();
    const checks = bySubscriber.get(subscriber) ?? new Set();
    this.#checks.set(room, bySubscriber.set(subscriber, checks.add(check)));
    return () => {
      if (checks.delete(check) && checks.size === 0) bySubscriber.delete(subscriber);
      if (bySubscriber.size === 0) this.#checks.delete(room);
    };
  }
}
