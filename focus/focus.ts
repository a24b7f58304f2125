import {
  CONFERENCE_INFO_TYPE,
  Refusal,
  refuseUnsupported,
  type EventPackage,
  type Feed,
  type ParsedRequest,
  type ServerTransaction,
} from "../sip/index.ts";
import { CallQuota } from "./call-quota.ts";
import { CONFERENCE_EVENT, FACTORY, FOCUS_EXTENSIONS, type FocusContext, type FocusUsage } from "./context.ts";
import { DialIn, FACTORY_EXTENSIONS } from "./dial-in.ts";
import { Pins } from "./door/pins.ts";
import { keptOut } from "./door/refusals.ts";
import { Guests, isGuest, type GuestLink } from "./guests/guests.ts";
import { Invitations } from "./invitations/invitations.ts";
import { WaitingList } from "./invitations/waiting-list.ts";
import { describeRoom, type LiveRoom } from "./live-rooms.ts";
import type { Serve } from "./participant.ts";
import type { FocusParts } from "./parts.ts";
import { userCalled, type Person } from "./person.ts";
import { Recordings } from "./recording/recordings.ts";
import { meetingStores } from "./restart/records.ts";
import { Revival } from "./restart/revival.ts";
import { serveRoom } from "./room-requests.ts";
import type { Room } from "./room.ts";
import { Rooms } from "./rooms.ts";
import { Watchers } from "./watchers.ts";

const NO_SUCH_ROOM = new Refusal(404, "No such room");
const NOT_YOURS = new Refusal(403, "A guest may reach only the room of their link");

/** A room as one of its moderators may act on it from outside SIP. */
export interface Moderated {
  readonly person: Person;
  readonly isOwner: boolean;
}

/** The conference focus (RFC 4353, RFC 4579): every request that is addressed to a room or to the factory. */
export class Focus {
  readonly guests: Guests;
  readonly recordings: Recordings;
  readonly #parts: FocusParts;
  readonly #rooms: Rooms;
  readonly #invitations: Invitations;
  readonly #dialIn: DialIn;
  readonly #waiting: WaitingList;
  readonly #watchers = new Watchers();

  readonly usage: FocusUsage = {
    callsOf: (name) => this.#parts.quota.countOf(name),
    creators: () => this.#rooms.all.flatMap((room) => room.creator ?? []),
  };

  /** The `conference` event package (RFC 4575). */
  readonly eventPackage: EventPackage<string | undefined> = {
    name: CONFERENCE_EVENT,
    contentType: CONFERENCE_INFO_TYPE,
    termsOf: (_request, name, subscriber) => {
      const person = this.#personAt(name, subscriber);
      return person && this.#rooms.get(name)?.rights.proofOfPin(person);
    },
    watch: (name, subscriber, proofOfPin) => this.#watch(name, subscriber, proofOfPin),
  };

  /** An outsider has the call and the keypad, and nothing else. OPTIONS is how phones keep a call alive. */
  readonly #serve: Serve = (transaction, room, call) => {
    const { person, admission } = call;
    if (transaction.request.method !== "OPTIONS") {
      if (admission !== "admitted") return transaction.refuse(keptOut(admission));
      if (person.kind === "outsider") return transaction.refuse(new Refusal(403, "This is for users and guests only"));
      if (call.forwarded) return transaction.refuse(new Refusal(403, "A forwarded call has only the sound"));
    }
    return serveRoom(transaction, { context: this.#parts, room, person, call }, this.#invitations);
  };

  constructor(context: FocusContext) {
    this.recordings = new Recordings(context.records("recordings"), context.recordingFiles);
    this.#parts = {
      ...context,
      states: context.records("conferences"),
      stores: meetingStores(context),
      pins: new Pins(context.dialogs.endpoint.clock),
      quota: new CallQuota(context.maxCallsPerUser, context.usages),
      recordings: this.recordings,
    };
    this.#invitations = new Invitations(this.#parts, this.#serve);
    this.#waiting = new WaitingList(this.#parts, this.#invitations);
    this.#rooms = new Rooms(this.#parts, {
      changed: (room, person) => this.#review(room, person),
      closed: (room) => this.#review(room),
    });
    this.#dialIn = new DialIn(this.#parts, this.#rooms, this.#invitations, this.#serve);
    this.guests = new Guests(context, {
      backs: (link) => this.#backs(link),
      hasAdmitted: (room, guest) => this.#rooms.inUse(room)?.state.value.admitted.includes(guest) === true,
      isCalling: (room, guest) =>
        this.#rooms.inUse(room)?.occupants.all.some(({ person }) => person.name === guest) === true,
      expel: (room, guest, cause) => {
        context.notifier.dismiss(guest);
        this.#rooms.inUse(room)?.expel(guest, cause);
      },
    });
  }

  hosts(name: string): boolean {
    return name === FACTORY || this.#rooms.has(name);
  }

  /** How many calls are in a room. */
  headcount(name: string): number {
    return this.#rooms.inUse(name)?.occupants.present.length ?? 0;
  }

  /** The rooms in use, for an operator. It asks the media processes about every call. */
  liveRooms(): Promise<LiveRoom[]> {
    return Promise.all(this.#rooms.live.map(describeRoom));
  }

  census(): { readonly rooms: number; readonly participants: number; readonly recordings: number } {
    const { live } = this.#rooms;
    const participants = live.reduce((sum, { occupants }) => sum + occupants.size, 0);
    return { rooms: live.length, participants, recordings: this.recordings.underWay };
  }

  /** What people know a room by. */
  titleOf(name: string): string {
    return this.#rooms.inUse(name)?.title ?? name;
  }

  /** Nothing unless the user is a moderator of that room. */
  moderated(name: string, user: string): Moderated | undefined {
    const person = userCalled(this.#parts, user);
    const rights = this.#rooms.get(name)?.rights;
    return person && rights?.isModerator(person) === true ? { person, isOwner: rights.isOwner(person) } : undefined;
  }

  /** Takes up the meetings and their calls. It must come before the notifier's, whose subscriptions rest on them. */
  async restore(): Promise<void> {
    await this.recordings.restore();
    await this.#rooms.restore();
    await this.guests.restore();
    const personAt = (room: string, username: string): Person | undefined => this.#personAt(room, username);
    await new Revival({ parts: this.#parts, rooms: this.#rooms, serve: this.#serve, personAt }).run();
  }

  /** Takes an authenticated request outside any dialog, for a name that we host. */
  receive(transaction: ServerTransaction, username: string, name: string): void | Promise<void> {
    const { request } = transaction;
    const person = this.#personAt(name, username, request.from.displayName);
    if (person === undefined) return transaction.refuse(NOT_YOURS);
    const extensions = name === FACTORY ? FACTORY_EXTENSIONS : FOCUS_EXTENSIONS;
    const unsupported = refuseUnsupported(request.headers, "require", extensions);
    if (unsupported !== undefined) return transaction.refuse(unsupported);
    if (name === FACTORY) return this.#dialIn.atFactory(transaction, person);
    const room = this.#rooms.get(name);
    if (room === undefined) return transaction.refuse(NO_SUCH_ROOM);
    const gavePin = this.#checkPin(room, person, request);
    if (gavePin instanceof Refusal) return transaction.refuse(gavePin);
    if (request.method === "INVITE")
      return this.#dialIn.atRoom(transaction, room, person, gavePin).then(() => undefined);
    if (gavePin) room.rights.notePin(person);
    const access = room.rights.accessOf(person);
    if (access !== "admitted") return transaction.refuse(keptOut(access));
    return serveRoom(transaction, { context: this.#parts, room, person, call: undefined }, this.#invitations);
  }

  availabilityChanged(user: string): void {
    this.#waiting.availabilityChanged(user);
  }

  /** Accounts, owners or PINs may have changed. */
  directoryChanged(): void {
    for (const room of this.#rooms.all) room.refresh();
    this.guests.review();
  }

  closeRoom(name: string, cause: string): void {
    this.#rooms.inUse(name)?.close(cause);
    this.guests.review(name);
  }

  /** Ends one user's calls. */
  expel(user: string, cause: string): void {
    for (const room of this.#rooms.all) room.expel(user, cause);
    this.directoryChanged();
  }

  /**
   * Closes the recordings, and stores the meetings for the next start. With `keepCalls`, only the calls that could not
   * be resumed then are ended.
   */
  async stop(cause: string, keepCalls: boolean): Promise<void> {
    await Promise.all(this.#rooms.live.map((room) => room.stop(cause, keepCalls)));
  }

  #personAt(room: string, username: string, displayName?: string): Person | undefined {
    return isGuest(username) ? this.guests.personIn(room, username) : userCalled(this.#parts, username, displayName);
  }

  #watch(name: string, subscriber: string, proofOfPin: string | undefined): Feed | Refusal {
    const room = this.#rooms.get(name);
    if (room === undefined) return NO_SUCH_ROOM;
    const person = this.#personAt(name, subscriber);
    if (person !== undefined) room.rights.takeProofOfPin(person, proofOfPin);
    return this.#watchers.watch(room, subscriber, () => this.#personAt(name, subscriber));
  }

  /** Ends whatever rested on a right that has gone. */
  #review(room: Room, person?: Person): void {
    if (!room.closed) this.#watchers.review(room, person?.name);
    this.#waiting.follow(room);
    if (person === undefined) this.guests.review(room.name);
  }

  #backs({ room: name, maker, makerKey, lasting }: GuestLink): boolean {
    const person = userCalled(this.#parts, maker);
    const room = this.#rooms.get(name);
    if (person?.key !== makerKey || room === undefined) return false;
    if (lasting) return room.rights.isOwner(person);
    return room.occupants.meeting && !room.state.value.removed.includes(makerKey);
  }

  /** Whether the Request-URI has the PIN. That of someone whom it would not let in is not looked at. */
  #checkPin({ name, rights }: Room, person: Person, { method, target }: ParsedRequest): boolean | Refusal {
    const { pin } = rights;
    const given = target?.parameters.get("pin");
    if (pin === undefined || given === undefined || person.kind !== "user") return false;
    const { pins } = this.#parts;
    const admission = rights.admissionOf(person, false);
    if (admission === "pin") return pins.refuse(name, person, given, pin) ?? true;
    // What they ask for may outlast their call. A wrong PIN refuses nothing now, but counts as a guess.
    return admission === "admitted" && method !== "INVITE" && pins.refuse(name, person, given, pin) === undefined;
  }
}
