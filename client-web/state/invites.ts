import { signal } from "@preact/signals";
import type { RoomCommand } from "../../sip/documents/index.ts";
import type { Cancel } from "../platform/timers.ts";
import type { Line } from "../signalling/line.ts";
import { referAll } from "../signalling/recipients.ts";
import { refer } from "../signalling/refer.ts";
import type { Phrase } from "../text/index.ts";
import type { Attendee } from "./attendee.ts";
import { progressOf, type Progress } from "./progress.ts";
import { explainReply } from "./refusal.ts";
import { parametersOf, type RoomAddress } from "./roster.ts";

/** Whom to ring, and whom to ring once they are free. */
export interface Invitees {
  readonly now: readonly string[];
  readonly whenFree: readonly string[];
}

export interface Inviter {
  /** Settles when we have joined it, or failed to. */
  readonly room: Promise<RoomAddress | undefined>;
  readonly command: (command: RoomCommand) => Promise<Phrase | undefined>;
  readonly warn: (problem: Phrase) => void;
}

/** The invitations that we have sent from one meeting. */
export class Invites {
  readonly progress = signal<ReadonlyMap<string, Progress>>(new Map());
  readonly #line: Line;
  readonly #inviter: Inviter;
  /** Those that a NOTIFY reports on. The roster is all the news of the others. */
  readonly #open = new Map<string, Cancel>();
  /** Rung before we had the roster, which may be too late to show how that failed. */
  #rungAtStart: readonly string[] = [];

  constructor(line: Line, inviter: Inviter) {
    this.#line = line;
    this.#inviter = inviter;
  }

  /** Has the focus ring all their devices (RFC 4579 §5.5). */
  invite(user: string): Promise<void> {
    return this.#send(user, "focus");
  }

  /** Asks their browser to dial in (RFC 4579 §5.6). */
  ask(user: string): Promise<void> {
    return this.#send(user, "user");
  }

  async inviteAll({ now, whenFree }: Invitees): Promise<void> {
    await Promise.all([this.#ringAll(now), ...whenFree.map((user) => this.inviteWhenFree(user))]);
  }

  /** They are listed in the INVITE that makes the room. */
  expect(users: readonly string[]): void {
    this.#rungAtStart = users;
    for (const user of users) this.#show(user, "calling");
  }

  async inviteWhenFree(user: string): Promise<void> {
    if ((await this.#inviter.room) === undefined) return;
    this.forget(user);
    await this.#command("invite-when-free", user);
  }

  async cancel(user: string): Promise<void> {
    if (await this.#command("cancel-invitation", user)) this.forget(user);
  }

  /** Takes in the roster, and the final statuses of the invitations that it shows to have failed. */
  follow(attendees: readonly Attendee[], failures: ReadonlyMap<string, number>): void {
    const next = new Map(this.progress.peek());
    const ours = attendees.filter(({ invitedBy }) => invitedBy === this.#line.identity.user);
    for (const [user, progress] of next) if (progress === "waiting") next.delete(user);
    for (const user of this.#rungAtStart) next.set(user, "unavailable");
    for (const { user, state } of attendees) {
      if (this.#open.has(user) || state === "pending" || state === "lobby") continue;
      if (state !== "ringing") next.delete(user);
    }
    for (const [user, progress] of next) {
      const isGone = progress === "ringing" && !this.#open.has(user) && !attendees.some((one) => one.user === user);
      if (isGone) next.delete(user);
    }
    for (const [user, status] of failures) {
      const wasOurs = this.progress.peek().has(user) && !this.#open.has(user);
      if (wasOurs) next.set(user, progressOf(status));
    }
    for (const { user, state } of ours) {
      if (this.#open.has(user) || user === this.#line.identity.user) continue;
      if (state === "ringing" || state === "pending") next.set(user, state === "pending" ? "waiting" : state);
    }
    this.#rungAtStart = [];
    this.progress.value = next;
  }

  forget(user: string): void {
    this.#open.get(user)?.();
    this.#open.delete(user);
    this.progress.value = new Map([...this.progress.peek()].filter(([other]) => other !== user));
  }

  stop(): void {
    for (const cancel of this.#open.values()) cancel();
  }

  async #command(command: "invite-when-free" | "cancel-invitation", user: string): Promise<boolean> {
    const problem = await this.#inviter.command({ command, target: this.#line.uriOf(user).toString() });
    if (problem !== undefined) this.#inviter.warn(problem);
    return problem === undefined;
  }

  async #ringAll(users: readonly string[]): Promise<void> {
    const room = await this.#inviter.room;
    if (room === undefined || users.length === 0) return;
    for (const user of users) this.forget(user);
    for (const user of users) this.#show(user, "calling");
    const problem = explainReply(await referAll(this.#line, this.#line.uriOf(room.name, parametersOf(room)), users));
    if (problem === undefined) return;
    for (const user of users) this.forget(user);
    this.#inviter.warn((text) => text.meetings.nobodyInvited(problem(text)));
  }

  async #send(user: string, through: "focus" | "user"): Promise<void> {
    this.#show(user, "calling");
    const room = await this.#inviter.room;
    if (room === undefined) return;
    const [focus, person] = [this.#line.uriOf(room.name, parametersOf(room)), this.#line.uriOf(user)];
    const parties = through === "focus" ? { recipient: focus, target: person } : { recipient: person, target: focus };
    this.#open.get(user)?.();
    this.#open.set(
      user,
      refer(this.#line, parties, (status) => this.#show(user, progressOf(status))),
    );
  }

  #show(user: string, progress: Progress): void {
    this.progress.value = new Map(this.progress.peek()).set(user, progress);
  }
}
