import { batch, computed, signal } from "@preact/signals";
import type { Invitation } from "sip.js";
import { ROOM_COMMAND_TYPE, type RoomCommand } from "../../sip/documents/index.ts";
import { Stored } from "../platform/stored.ts";
import { backoff, pause, type Cancel } from "../platform/timers.ts";
import type { Dialling, Ending } from "../signalling/call.ts";
import { listOf } from "../signalling/recipients.ts";
import { refer } from "../signalling/refer.ts";
import { isPassing, UNREACHABLE } from "../signalling/reply.ts";
import type { Phrase } from "../text/index.ts";
import { isPresent, moderates } from "./attendee.ts";
import type { Chats } from "./chats.ts";
import { explainFarewell, farewellIn, type Farewell } from "./farewell.ts";
import { Invites, type Invitees } from "./invites.ts";
import type { Notices } from "./notices.ts";
import { followRoomMute } from "./own-mute.ts";
import { explain, explainReply } from "./refusal.ts";
import { NO_ANSWER, RoomCall, type Admission, type Means, type Refusal } from "./room-call.ts";
import { Roster, type RoomAddress } from "./roster.ts";

export const FACTORY = "conference";

export interface MeetingMeans extends Means {
  readonly notices: Notices;
  readonly chats: Chats;
}

/** A meeting's end for someone who did not leave it. */
export interface Departure {
  readonly why: Phrase;
  readonly farewell?: Farewell | undefined;
  /** A room that would take them back with its PIN. */
  readonly door?: string;
}

/** How long a first attempt to join waits for a connection. */
const JOIN_PATIENCE_MS = 10_000;
/** After this long the user has probably walked away, and their microphone should not come back on by itself. */
const REJOIN_PATIENCE_MS = 5 * 60_000;
const MOST_CALLS_WITHOUT_MEDIA = 3;

/** The call that the page before a reload left in a room. */
const leftBehind = new Stored<{ room: string; replaces: string | undefined }>("tab", "call");

export function wasLeftBehindIn(room: string): boolean {
  return leftBehind.read()?.room === room;
}

function replacing(call: string | undefined): Dialling {
  return { headers: call === undefined ? [] : [`Replaces: ${call}`] };
}

/** Being in a room, through as many calls as that takes. */
export class Meeting {
  readonly phase = signal<"joining" | "lobby" | "joined" | "rejoining">("joining");
  readonly room = signal<RoomAddress | undefined>(undefined);
  readonly call = signal<RoomCall | undefined>(undefined);
  /** Our entities in the roster, where one that we have replaced may linger. */
  readonly ownEndpoints = signal<readonly (string | undefined)[]>([]);
  readonly roster: Roster;
  readonly invites: Invites;
  readonly present = computed(() => (this.roster.attendees.value ?? []).filter(isPresent));
  /** This tab, as the roster last showed it. */
  readonly own = computed(() => this.present.value.findLast(({ id }) => this.ownEndpoints.value.includes(id)));
  readonly isModerator = computed(() => this.own.value !== undefined && moderates(this.own.value));
  readonly mayInvite = computed(() => {
    const role = this.own.value?.role ?? "guest";
    return this.isModerator.value || (role !== "guest" && this.roster.state.value.locked !== true);
  });
  /** We are in the lobby, or were when the connection was lost. */
  readonly isWaiting = computed(() => this.call.value?.isWaiting.value === true);
  /** Each person in the lobby once. Only a moderator is told of any. */
  readonly lobby = computed(() => {
    const waiting = (this.roster.attendees.value ?? []).filter(({ state }) => state === "lobby");
    return [...new Map(waiting.map((one) => [one.entity, one])).values()];
  });
  /** Our other devices are being rung to take over. */
  readonly isMoving = signal(false);
  /** It grew from a one-to-one call, and so starts without the camera. */
  readonly isFromCall: boolean;
  readonly startedAt = Date.now();
  readonly #means: MeetingMeans;
  readonly #ended: (departure: Departure) => void;
  readonly #entered = Promise.withResolvers<RoomAddress | undefined>();
  readonly #stopMuting: Cancel;
  #stopWaiting: Cancel | undefined;
  /** A call that is still being set up. */
  #attempt: RoomCall | undefined;
  #callsWithoutMedia = 0;
  #isOver = false;

  constructor(means: MeetingMeans, ended: (departure: Departure) => void, isFromCall = false) {
    const { line, capture, notices, chats } = means;
    this.#means = means;
    this.#ended = ended;
    this.isFromCall = isFromCall;
    this.invites = new Invites(line, {
      room: this.#entered.promise,
      command: (command) => this.command(command),
      warn: (problem) => notices.warn(problem),
    });
    this.roster = new Roster(line, {
      changed: (attendees, failures) => this.invites.follow(attendees, failures),
      moved: (kind, { user, name }) => {
        this.invites.forget(user);
        if (user !== line.identity.user) chats.add(this.room.peek()?.name ?? "", true, { kind, user, name, text: "" });
      },
    });
    this.#stopMuting = followRoomMute(this, capture, notices);
  }

  get isOver(): boolean {
    return this.#isOver;
  }

  /** `endpoint` is another device of ours in the room, whose place this call takes (RFC 4579 §5.9). */
  async dial(room: RoomAddress, endpoint?: string): Promise<Refusal | undefined> {
    const earlier = leftBehind.read();
    leftBehind.write(undefined);
    await this.#connected();
    if (endpoint !== undefined) return this.#dial(room, { headers: [`Moim-Endpoint: <${endpoint}>`] });
    return this.#dial(room, replacing(earlier?.room === room.name ? earlier.replaces : undefined));
  }

  /** Makes a conference, and has it ring these people. */
  async start({ now, whenFree }: Invitees = { now: [], whenFree: [] }): Promise<Refusal | undefined> {
    leftBehind.write(undefined);
    this.invites.expect(now);
    void this.invites.inviteAll({ now: [], whenFree });
    await this.#connected();
    const recipients = now.length > 0 ? listOf(this.#means.line, now) : undefined;
    const refusal = await this.#dial({ name: FACTORY }, { headers: [], recipients });
    // It is someone on the list who was not found, and not the room.
    return refusal?.status === 404 ? { ...refusal, status: 400 } : refusal;
  }

  /** Gives why it was not done, if it was not. */
  async command(command: RoomCommand): Promise<Phrase | undefined> {
    const [{ line }, room] = [this.#means, this.room.peek()];
    const content = { type: ROOM_COMMAND_TYPE, text: JSON.stringify(command) };
    return explainReply(room ? await line.request("MESSAGE", line.uriOf(room.name), [], content) : UNREACHABLE);
  }

  /** A command whose refusal becomes a notice. */
  async order(command: RoomCommand): Promise<void> {
    const problem = await this.command(command);
    if (problem !== undefined) this.#means.notices.warn(problem);
  }

  /** Has the room ring a user with a call that replaces one of theirs, and gives its final status. */
  ringInPlaceOf(user: string, replaces: string | undefined): Promise<number> {
    const [{ line }, room] = [this.#means, this.room.peek()];
    if (room === undefined || replaces === undefined || this.#isOver) return Promise.resolve(481);
    const target = line.uriOf(user);
    target.setHeader("Replaces", encodeURIComponent(replaces));
    return new Promise((resolve) => {
      refer(line, { recipient: line.uriOf(room.name), target }, (status) => status >= 200 && resolve(status));
    });
  }

  /** Rings our other devices. The one that answers takes this call's place (RFC 4579 §5.9). */
  async moveAway(): Promise<void> {
    if (this.isMoving.peek()) return;
    const { line, capture, notices } = this.#means;
    this.isMoving.value = true;
    // Only a mute that the room keeps passes to the next call.
    if (!capture.wantsMicrophone.peek()) await this.command({ command: "mute", target: this.own.peek()?.id });
    const status = await this.ringInPlaceOf(line.identity.user, this.call.peek()?.replaces);
    if (status >= 300 && this.isMoving.peek() && !this.#isOver) notices.warn((text) => text.meetings.notMoved);
    this.isMoving.value = false;
  }

  stayHere(): void {
    this.isMoving.value = false;
    void this.invites.cancel(this.#means.line.identity.user);
  }

  answer(invitation: Invitation): Promise<Refusal | undefined> {
    return this.#connect(undefined, (call) => call.answer(invitation));
  }

  /** Makes a new call in place of the present one. */
  async rejoin(): Promise<void> {
    const room = this.room.peek();
    if (room === undefined || this.phase.peek() === "joining" || this.phase.peek() === "rejoining") return;
    this.#stopWaiting?.();
    this.phase.value = "rejoining";
    const deadline = Date.now() + REJOIN_PATIENCE_MS;
    for (let failures = 0; Date.now() < deadline;) {
      const isUp = this.#means.line.isUp && !this.#isOver;
      const refusal = isUp ? await this.#dial(room, replacing(this.call.peek()?.replaces)) : NO_ANSWER;
      if (refusal === undefined || this.#isOver) return;
      if (refusal.status === 404) return this.#end({ why: explainFarewell(undefined), farewell: "over" });
      if (refusal.admission === "locked") return this.#end({ why: explain(refusal, room), farewell: "locked" });
      if (refusal.admission === "pin") return this.#end({ why: explain(refusal, undefined), door: room.name });
      if (!isPassing(refusal)) return this.#end({ why: (text) => text.notRejoined(refusal.cause) });
      failures = isUp ? failures + 1 : 0;
      await this.#means.line.pauseOrUp(backoff(failures));
    }
    this.#end({ why: (text) => text.connectionLost });
  }

  leave(): void {
    this.#isOver = true;
    this.#entered.resolve(undefined);
    this.#stopMuting();
    this.#stopWaiting?.();
    this.invites.stop();
    this.roster.stop();
    this.#attempt?.hangUp();
    this.call.peek()?.hangUp();
  }

  /** The page is closing, or reloading. A BYE from the only person in a room would close it under their link. */
  abandon(): void {
    const room = this.room.peek()?.name;
    if (room === undefined || this.phase.peek() === "lobby" || this.present.peek().length > 1) this.leave();
    else leftBehind.write({ room, replaces: this.call.peek()?.replaces });
  }

  async #connected(): Promise<void> {
    const deadline = Date.now() + JOIN_PATIENCE_MS;
    while (!this.#means.line.isUp && Date.now() < deadline) await pause(backoff(0));
  }

  async #dial(room: RoomAddress, dialling: Dialling): Promise<Refusal | undefined> {
    const refusal = await this.#connect(room.pin, (call) => call.dial(room, dialling));
    // 603 is for a dialog that the server knows to have ended (RFC 3891 §3).
    const isForgotten = dialling.headers.length > 0 && (refusal?.status === 481 || refusal?.status === 603);
    return isForgotten ? this.#dial(room, replacing(undefined)) : refusal;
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
      this.phase.value = call.isWaiting.peek() ? "lobby" : "joined";
    });
    call.keep((ending) => this.#callEnded(call, ending));
    this.#stopWaiting = call.isWaiting.subscribe((isWaiting) => {
      if (isWaiting) return;
      this.phase.value = "joined";
      this.roster.follow(room);
      this.#entered.resolve(room);
    });
    return undefined;
  }

  #callEnded(call: RoomCall, { isFinal, text: cause }: Ending): void {
    const farewell = farewellIn(cause);
    // The room also says goodbye to a call that we are replacing.
    if (this.phase.peek() === "rejoining" && (!isFinal || farewell === "moved" || farewell === undefined)) return;
    if (isFinal) return this.#end({ why: explainFarewell(cause), farewell });
    this.#callsWithoutMedia = call.media.peek() === "flowing" ? 0 : this.#callsWithoutMedia + 1;
    if (this.#callsWithoutMedia < MOST_CALLS_WITHOUT_MEDIA) void this.rejoin();
    else this.#end({ why: (text) => text.mediaBlocked });
  }

  #end(departure: Departure): void {
    if (this.#isOver) return;
    this.leave();
    this.#ended(departure);
  }
}
