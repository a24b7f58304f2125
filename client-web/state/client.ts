import { batch, computed, signal } from "@preact/signals";
import { SessionState, type Invitation, type Message } from "sip.js";
import type { RoomSummary, SessionResponse } from "../../server/web/contract.ts";
import type { Api } from "../account/api.ts";
import { Capture } from "../media/capture.ts";
import { codecListing, codecOrder } from "../media/codecs.ts";
import { roomIn } from "../signalling/headers.ts";
import { Line } from "../signalling/line.ts";
import { announceCalls, announceMessage, announceSummonses } from "./announcements.ts";
import type { Attendant } from "./attendant.ts";
import type { Attendee } from "./attendee.ts";
import { Buddies } from "./buddies.ts";
import { bringInto } from "./calls/escalation.ts";
import type { PhoneCall } from "./calls/phone-call.ts";
import { Phone } from "./calls/phone.ts";
import { Chats } from "./chats.ts";
import { Devices } from "./devices.ts";
import { Directory } from "./directory.ts";
import { GuestLinks } from "./guest-links.ts";
import type { Invitees } from "./invites.ts";
import { iceServersFrom } from "./ice-servers.ts";
import { Meeting, type Departure } from "./meeting.ts";
import { Notices } from "./notices.ts";
import { OwnPresence } from "./own-presence.ts";
import { pathOf, roomInPath } from "./place.ts";
import { Privacy } from "./privacy.ts";
import { Recordings } from "./recordings.ts";
import { explain } from "./refusal.ts";
import type { Means, Refusal } from "./room-call.ts";
import type { RoomAddress } from "./roster.ts";
import { RulesEditor } from "./rules-editor.ts";
import { Summonses } from "./summonses.ts";
import { Watchers } from "./watchers.ts";

/** Everything that a signed-in tab knows and can do. The views read it and call it; it knows nothing of them. */
export class Client implements Attendant {
  readonly user: string;
  readonly isAdmin: boolean;
  readonly line: Line;
  readonly notices = new Notices();
  readonly capture = new Capture();
  readonly directory: Directory;
  readonly privacy: Privacy;
  readonly watchers: Watchers;
  readonly presence: OwnPresence;
  readonly buddies: Buddies;
  readonly devices: Devices;
  readonly rules: RulesEditor;
  readonly chats: Chats;
  readonly summonses: Summonses;
  readonly phone: Phone;
  /** The standing rooms. Absent until they have been loaded. */
  readonly rooms = signal<readonly RoomSummary[] | undefined>(undefined);
  /** The room in the address bar, whose device check is shown unless there is a meeting. */
  readonly door = signal(roomInPath(location.pathname));
  readonly meeting = signal<Meeting | undefined>(undefined);
  readonly #api: Api;
  readonly #means: Means;
  readonly #closed = new AbortController();

  constructor(api: Api, { user, sip }: SessionResponse, tab: string) {
    const { signal: untilClosed } = this.#closed;
    this.#api = api;
    this.user = user.name;
    this.isAdmin = user.admin;
    const { displayName } = user;
    this.line = new Line(
      { user: user.name, displayName, domain: sip.domain, digestUsername: sip.username, token: api.token, tab },
      {
        onInvite: (invitation) => this.#invited(invitation),
        onReferRequest: (request) => this.summonses.referred(request),
        onMessage: (message) => this.#receive(message),
        // If the token is gone, the API says so and signs the tab out.
        onUnauthorized: () => void api.session(),
        isUrgent: () => (this.meeting.peek() ?? this.phone.front.peek()) !== undefined,
        codecs: () => codecListing(codecOrder.peek()),
      },
    );
    this.directory = new Directory(api);
    this.directory.learn([user]);
    this.privacy = new Privacy(api, this.line, this.directory);
    this.watchers = new Watchers(this.line, this.directory);
    this.presence = new OwnPresence(this.line, this.privacy, this.notices, untilClosed);
    this.buddies = new Buddies(api, this.line, this.directory);
    this.devices = new Devices(api, this.line);
    this.rules = new RulesEditor(api, { user: user.name, domain: sip.domain });
    this.chats = new Chats(this.line);
    this.summonses = new Summonses(this.line, {
      isIn: (room) => this.meeting.peek()?.room.peek()?.name === room,
      answer: (invitation) => this.#enterAtOnce(this.#newMeeting(), (meeting) => meeting.answer(invitation)),
      dial: (room) => this.#follow(room),
      missed: ({ from }) => {
        // One from ourselves was a move between devices.
        if (from !== this.user) this.notices.warn((text) => text.missedInvitation(this.directory.nameOf(from)));
      },
    });
    const { line, capture, directory, notices } = this;
    this.#means = { line, capture, iceServers: iceServersFrom(api) };
    this.phone = new Phone({ ...this.#means, directory, notices, leaveMeeting: () => this.leave() });

    const needs = computed(() =>
      this.phone.front.value || this.meeting.value?.isFromCall
        ? "voice"
        : (this.meeting.value ?? this.door.value)
          ? "all"
          : undefined,
    );
    const disposers = [
      needs.subscribe((need) => (need === undefined ? capture.close() : capture.open(need === "voice"))),
      announceCalls(this),
      announceSummonses(this.summonses, this.directory, this.presence),
      this.line.onUp(() => this.#load()),
    ];
    untilClosed.addEventListener("abort", () => disposers.forEach((dispose) => dispose()));
    addEventListener("popstate", () => (this.door.value = roomInPath(location.pathname)), { signal: untilClosed });
    addEventListener("pagehide", () => this.#abandon(), { signal: untilClosed });
    // Another tab or device may have changed something.
    addEventListener("focus", () => this.#load(), { signal: untilClosed });
    for (const { peer, isRoom } of this.chats.conversations.peek()) if (!isRoom) void this.directory.lookUp(peer);
    this.#load();
  }

  async loadRooms(): Promise<void> {
    const rooms = await this.#api.rooms();
    if (rooms.ok) this.rooms.value = rooms.value;
  }

  /** Goes to a room's device check, or home. */
  goTo(room: string | undefined): void {
    history.pushState(null, "", pathOf(room));
    this.door.value = room;
  }

  /** The meeting that we are in, which is a new conference if there was none. */
  meet(invitees?: Invitees): Meeting {
    const present = this.meeting.peek();
    if (invitees !== undefined) void present?.invites.inviteAll(invitees);
    if (present !== undefined) return present;
    const meeting = this.#newMeeting();
    void this.#enterAtOnce(meeting, (entered) => entered.start(invitees));
    return meeting;
  }

  /** Joins from the device check, in place of `own` if that is given. Gives the refusal, if there is one to show. */
  async join(room: RoomAddress, own?: Attendee): Promise<Refusal | undefined> {
    if (own?.isMuted) this.capture.wantsMicrophone.value = false;
    const meeting = this.#newMeeting();
    const refusal = await meeting.dial(room, own?.id);
    return this.#settle(meeting, refusal) ? refusal : undefined;
  }

  /** Turns a call into a conference with more people. If its other side cannot come along, the call goes on. */
  async addPeople(call: PhoneCall, invitees: Invitees): Promise<void> {
    const meeting = this.#newMeeting(call);
    const refusal = await this.#enterAtOnce(meeting, (entered) => entered.start());
    const hasCome = refusal === undefined && (await bringInto(meeting, call, this.line));
    call.isMerging.value = false;
    if (meeting !== this.meeting.peek()) return;
    if (hasCome || !this.phone.calls.peek().includes(call)) {
      this.phone.hangUp(call);
      return meeting.invites.inviteAll(invitees);
    }
    this.leave();
    this.notices.warn((text) => text.meetings.notMerged(this.directory.nameOf(call.particulars.peer)));
  }

  guestLinksTo(room: string): GuestLinks {
    return new GuestLinks(this.#api, room);
  }

  recordings(): Recordings {
    return new Recordings(this.#api);
  }

  leave(): void {
    if (this.meeting.peek()?.isFromCall) this.capture.keepToVoice();
    this.meeting.peek()?.leave();
    history.replaceState(null, "", pathOf(undefined));
    batch(() => {
      this.meeting.value = undefined;
      this.door.value = undefined;
    });
  }

  /** Takes away all that the server holds for this tab, while the token is still good. */
  async sayGoodbye(): Promise<void> {
    this.leave();
    this.phone.hangUpAll();
    this.#stopWatching();
    await Promise.all([this.presence.withdraw(), this.line.unregister()]);
  }

  close(): void {
    this.#closed.abort();
    this.phone.hangUpAll();
    this.meeting.peek()?.leave();
    this.#stopWatching();
    this.capture.close();
    this.line.close();
    this.chats.forget();
  }

  /** The page is going. Its subscriptions would otherwise count against the user's limit until they expire. */
  #abandon(): void {
    this.meeting.peek()?.abandon();
    this.phone.hangUpAll();
    this.#stopWatching();
  }

  #stopWatching(): void {
    for (const part of [this.buddies, this.watchers, this.presence, this.privacy]) part.stop();
  }

  #load(): void {
    void this.privacy.load();
    void this.loadRooms();
  }

  #invited(invitation: Invitation): void {
    const room = roomIn(invitation.request.getHeader("Contact"));
    const replaced = this.phone.replacedBy(invitation);
    if (invitation.request.hasHeader("Replaces") && replaced === undefined) void invitation.reject({ statusCode: 481 });
    else if (room === undefined) this.phone.incoming.invited(invitation);
    else if (replaced === undefined) this.summonses.invited(invitation, room);
    else void this.#comeAlong(replaced, invitation);
  }

  /** Follows a call into a conference without ringing, if its other side can hear us already and no call is lost. */
  async #comeAlong(call: PhoneCall, invitation: Invitation): Promise<void> {
    const isEngaged = call.voice.isHolding.peek() || call.isMerging.peek() || this.phone.calls.peek().length > 1;
    if (isEngaged || invitation.body) return invitation.reject({ statusCode: isEngaged ? 486 : 488 });
    const refusal = await this.#enterAtOnce(this.#newMeeting(call), (meeting) => meeting.answer(invitation));
    call.isMerging.value = false;
    if (invitation.state === SessionState.Initial) await invitation.reject({ statusCode: 480 });
    if (refusal !== undefined) return;
    this.phone.hangUp(call);
    this.notices.tell((text) => text.meetings.merged(this.directory.nameOf(call.particulars.peer)));
  }

  /** One that grows from a call leaves that call up meanwhile. */
  #newMeeting(from?: PhoneCall): Meeting {
    if (from === undefined) this.phone.hangUpAll();
    else from.isMerging.value = true;
    this.meeting.peek()?.leave();
    this.capture.stopSharing();
    this.notices.clear();
    const { notices, chats } = this;
    const meeting = new Meeting({ ...this.#means, notices, chats }, (how) => this.#departed(how), from !== undefined);
    this.meeting.value = meeting;
    return meeting;
  }

  #departed({ why, farewell, door }: Departure): void {
    this.leave();
    if (door !== undefined) this.goTo(door);
    this.notices.clear();
    if (farewell === "moved") this.notices.tell(why);
    else this.notices.warn(why);
  }

  /** Whoever asks us may not know the room's PIN, having been rung by the room. The device check asks for it. */
  async #follow(room: RoomAddress): Promise<Refusal | undefined> {
    const refusal = await this.#enterAtOnce(this.#newMeeting(), (meeting) => meeting.dial(room));
    if (refusal?.admission === "pin") this.goTo(room.name);
    return refusal;
  }

  /** Enters without a device check, so a refusal has no screen of its own and becomes a notice. */
  async #enterAtOnce(
    meeting: Meeting,
    enter: (meeting: Meeting) => Promise<Refusal | undefined>,
  ): Promise<Refusal | undefined> {
    this.door.value = undefined;
    const refusal = await enter(meeting);
    if (this.#settle(meeting, refusal) && refusal !== undefined) this.notices.warn(explain(refusal, undefined));
    return refusal;
  }

  /** False if the user has meanwhile left, or gone to another meeting. */
  #settle(meeting: Meeting, refusal: Refusal | undefined): boolean {
    if (meeting !== this.meeting.peek()) return false;
    if (refusal !== undefined) {
      meeting.leave();
      this.meeting.value = undefined;
    }
    history.replaceState(null, "", pathOf(meeting.room.peek()?.name ?? this.door.peek()));
    return true;
  }

  #receive(message: Message): void {
    const entry = this.chats.receive(message, this.meeting.peek()?.room.peek()?.name);
    if (entry !== undefined) void announceMessage(entry.peer, entry, this.directory, this.presence);
  }
}
