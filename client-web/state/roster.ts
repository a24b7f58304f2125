import { batch, signal } from "@preact/signals";
import {
  applyConferenceInfo,
  CONFERENCE_INFO_TYPE,
  readConferenceInfo,
  type ConferenceState,
  type KnownConference,
} from "../../sip/documents/index.ts";
import type { Line } from "../signalling/line.ts";
import { Subscription } from "../signalling/subscription.ts";
import { attendeesAmong, failuresAmong, presentOnlyIn, type Attendee } from "./attendee.ts";

/** A room's name, and its PIN if we were given one. */
export interface RoomAddress {
  readonly name: string;
  readonly pin?: string | undefined;
}

export type Movement = "joined" | "left";

export interface RosterEvents {
  readonly moved: (movement: Movement, attendee: Attendee) => void;
  readonly changed: (attendees: readonly Attendee[], failures: ReadonlyMap<string, number>) => void;
}

export function parametersOf({ pin }: RoomAddress): Record<string, string> {
  return pin ? { pin } : {};
}

/** Who is in a room, from its `conference` event package (RFC 4575). */
export class Roster {
  /** Absent until the first document. */
  readonly attendees = signal<readonly Attendee[] | undefined>(undefined);
  readonly subject = signal<string | undefined>(undefined);
  /** The lock, and the recording. */
  readonly state = signal<ConferenceState>({});
  /** The status with which the server last refused to tell. */
  readonly refusal = signal<number | undefined>(undefined);
  readonly #line: Line;
  readonly #events: RosterEvents | undefined;
  #subscription: Subscription | undefined;
  #known: KnownConference | undefined;

  constructor(line: Line, events?: RosterEvents) {
    this.#line = line;
    this.#events = events;
  }

  follow(room: RoomAddress): void {
    this.stop();
    const target = this.#line.uriOf(room.name, parametersOf(room));
    this.#subscription = new Subscription(
      this.#line,
      { target, event: "conference", accept: CONFERENCE_INFO_TYPE },
      { notified: (body, isFirst) => this.#apply(body, isFirst), refused: (status) => (this.refusal.value = status) },
    );
  }

  stop(): void {
    this.#subscription?.stop();
  }

  #apply(body: Uint8Array, isFirst: boolean): void {
    if (isFirst) this.#known = undefined;
    const document = readConferenceInfo(body);
    if (!document.ok) return;
    const update = applyConferenceInfo(this.#known, document.value);
    if (update.outcome === "gap") void this.#subscription?.refresh();
    if (update.outcome !== "applied") return;
    this.#known = update.conference;
    const [before, now] = [this.attendees.peek() ?? [], attendeesAmong(update.conference.users)];
    batch(() => {
      this.attendees.value = now;
      this.subject.value = update.conference.description?.subject;
      this.state.value = update.conference.conferenceState ?? {};
      this.refusal.value = undefined;
      this.#events?.changed(now, failuresAmong(update.conference.users));
    });
    if (isFirst) return;
    for (const attendee of presentOnlyIn(before, now)) this.#events?.moved("left", attendee);
    for (const attendee of presentOnlyIn(now, before)) this.#events?.moved("joined", attendee);
  }
}
