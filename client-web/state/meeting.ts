import { batch, computed, signal } from "@preact/signals";
import type { Invitation } from "sip.js";
import { Stored } from "../platform/stored.ts";
import { backoff, pause } from "../platform/timers.ts";
import type { Ending } from "../signalling/call.ts";
import { isPassing } from "../signalling/reply.ts";
import type { Phrase } from "../text/index.ts";
import { isPresent, type Attendee } from "./attendee.ts";
import { Invites } from "./invites.ts";
import { NO_ANSWER, RoomCall, type Admission, type Means, type Refusal } from "./room-call.ts";
import { Roster, type Movement, type RoomAddress } from "./roster.ts";

export const FACTORY = "conference";

export interface MeetingEvents {
  readonly moved: (room: string, movement: Movement, attendee: Attendee) => void;
  /** It is over, though the user did not leave. `door` is a room that would take them back with its PIN. */
  readonly ended: (why: Phrase, door: string | undefined) => void;
}

/** How long a first attempt to join waits for a connection. */
const JOIN_PATIENCE_MS = 10_000;
/** After this long the user has probably walked away, and their microphone should not come back on by itself. */
const REJOIN_PATIENCE_MS = 5 * 60_000;
const MOST_CALLS_WITHOUT_MEDIA = 3;

/** The call that the page before a reload left in a room. */
const leftBehind = new Stored<{ room: string; replaces: string | undefined }>("tab", "call");

/** Being in a room, through as many calls as that takes. */
export class Meeting {
  readonly phase = signal<"joining" | "joined" | "rejoining">("joining");
  readonly room = signal<RoomAddress | undefined>(undefined);
  readonly call = signal<RoomCall | undefined>(undefined);
  /** Our entities in the roster, where one that we have replaced may linger. */
  readonly ownEndpoints = signal<readonly (string | undefined)[]>([]);
  readonly roster: Roster;
  readonly invites: Invites;
  readonly present = computed(() => (this.roster.attendees.value ?? []).filter(isPresent));
  readonly startedAt = Date.now();
  readonly #means: Means;
  readonly #events: MeetingEvents;
  readonly #entered = Promise.withResolvers<RoomAddress | undefined>();
  /** A call that is still being set up. */
  #attempt: RoomCall | undefined;
  #callsWithoutMedia = 0;
  #isOver = false;

  constructor(means: Means, events: MeetingEvents) {
    this.#means = means;
    this.#events = events;
    this.invites = new Invites(means.line, this.#entered.promise);
    this.roster = new Roster(means.line, (movement, attendee) => {
      this.invites.forget(attendee.user);
      if (attendee.user !== means.line.identity.user) events.moved(this.room.peek()?.name ?? "", movement, attendee);
    });
  }

  async dial(room: RoomAddress): Promise<Refusal | undefined> {
    const earlier = leftBehind.read();
    leftBehind.write(undefined);
    const deadline = Date.now() + JOIN_PATIENCE_MS;
    while (!this.#means.line.isUp && Date.now() < deadline) await pause(backoff(0));
    return this.#dial(room, earlier?.room === room.name ? earlier.replaces : undefined);
  }

  answer(invitation: Invitation): Promise<Refusal | undefined> {
    return this.#connect(undefined, (call) => call.answer(invitation));
  }

  /** Makes a new call in place of the present one. */
  async rejoin(): Promise<void> {
    const room = this.room.peek();
    if (room === undefined || this.phase.peek() !== "joined") return;
    this.phase.value = "rejoining";
    const deadline = Date.now() + REJOIN_PATIENCE_MS;
    for (let failures = 0; Date.now() < deadline; failures++) {
      const isUp = this.#means.line.isUp;
      const refusal = isUp ? await this.#dial(room, this.call.peek()?.replaces) : NO_ANSWER;
      if (refusal === undefined || this.#isOver) return;
      if (refusal.status === 404) return this.#end((text) => text.meetingEnded);
      if (!isPassing(refusal)) {
        return this.#end((text) => text.notRejoined(refusal.cause), refusal.status === 403 ? room.name : undefined);
      }
      await pause(backoff(isUp ? failures : 0));
    }
    this.#end((text) => text.connectionLost);
  }

  leave(): void {
    this.#isOver = true;
    this.#entered.resolve(undefined);
    this.invites.stop();
    this.roster.stop();
    this.#attempt?.hangUp();
    this.call.peek()?.hangUp();
  }

  /** The page is closing, or reloading. A BYE from the only person in a room would close it under their link. */
  abandon(): void {
    const room = this.room.peek()?.name;
    if (room === undefined || this.present.peek().length > 1) this.leave();
    else leftBehind.write({ room, replaces: this.call.peek()?.replaces });
  }

  async #dial(room: RoomAddress, replaces: string | undefined): Promise<Refusal | undefined> {
    const refusal = await this.#connect(room.pin, (call) => call.dial(room, replaces));
    // 603 is for a dialog that the server knows to have ended (RFC 3891 §3).
    const isForgotten = replaces !== undefined && (refusal?.status === 481 || refusal?.status === 603);
    return isForgotten ? this.#dial(room, undefined) : refusal;
  }

  async #connect(pin: string | undefined, open: (call: RoomCall) => Promise<Admission>): Promise<Refusal | undefined> {
    const call = (this.#attempt = await RoomCall.prepare(this.#means));
    if (call === undefined) return NO_ANSWER;
    const admission = this.#isOver ? NO_ANSWER : await open(call);
    this.#attempt = undefined;
    if (!admission.ok || this.#isOver) {
      call.hangUp();
      return admission.ok ? NO_ANSWER : admission;
    }
    const room = { name: admission.room, pin };
    this.call.peek()?.hangUp();
    batch(() => {
      this.room.value = room;
      this.call.value = call;
      this.ownEndpoints.value = [...this.ownEndpoints.peek(), admission.endpoint];
      this.phase.value = "joined";
    });
    call.keep((ending) => this.#callEnded(call, ending));
    this.roster.follow(room);
    this.#entered.resolve(room);
    return undefined;
  }

  #callEnded(call: RoomCall, { isFinal, text: cause }: Ending): void {
    // The server's BYE for a call that we are replacing.
    if (this.phase.peek() === "rejoining") return;
    if (isFinal) return this.#end((text) => (cause === undefined ? text.meetingEnded : text.meetingEndedBy(cause)));
    this.#callsWithoutMedia = call.media.peek() === "flowing" ? 0 : this.#callsWithoutMedia + 1;
    if (this.#callsWithoutMedia < MOST_CALLS_WITHOUT_MEDIA) void this.rejoin();
    else this.#end((text) => text.mediaBlocked);
  }

  #end(why: Phrase, door?: string): void {
    if (this.#isOver) return;
    this.leave();
    this.#events.ended(why, door);
  }
}
