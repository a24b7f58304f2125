import { signal } from "@preact/signals";
import type { Cancel } from "../platform/timers.ts";
import type { Line } from "../signalling/line.ts";
import { refer } from "../signalling/refer.ts";
import { progressOf, type Progress } from "./progress.ts";
import { parametersOf, type RoomAddress } from "./roster.ts";

/** The invitations that we have sent from one meeting. */
export class Invites {
  readonly progress = signal<ReadonlyMap<string, Progress>>(new Map());
  readonly #line: Line;
  readonly #room: Promise<RoomAddress | undefined>;
  readonly #open = new Map<string, Cancel>();

  /** `room` settles when we have joined it, or failed to. */
  constructor(line: Line, room: Promise<RoomAddress | undefined>) {
    this.#line = line;
    this.#room = room;
  }

  /** Has the focus ring all their devices (RFC 4579 §5.5). */
  invite(user: string): Promise<void> {
    return this.#send(user, "focus");
  }

  /** Asks their browser to dial in (RFC 4579 §5.6). */
  ask(user: string): Promise<void> {
    return this.#send(user, "user");
  }

  forget(user: string): void {
    this.#open.get(user)?.();
    this.#open.delete(user);
    this.progress.value = new Map([...this.progress.peek()].filter(([other]) => other !== user));
  }

  stop(): void {
    for (const cancel of this.#open.values()) cancel();
  }

  async #send(user: string, through: "focus" | "user"): Promise<void> {
    this.#show(user, "calling");
    const room = await this.#room;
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
