import { batch, computed, signal } from "@preact/signals";
import type { Invitation, Message } from "sip.js";
import type { RoomSummary, SessionResponse } from "../../server/web/contract.ts";
import type { Api } from "../account/api.ts";
import { Capture } from "../media/capture.ts";
import { codecListing, codecOrder } from "../media/codecs.ts";
import { roomIn } from "../signalling/headers.ts";
import { Line } from "../signalling/line.ts";
import type { Phrase } from "../text/index.ts";
import { announceCalls, announceMessage, announceSummonses } from "./announcements.ts";
import { Buddies } from "./buddies.ts";
import { Phone } from "./calls/phone.ts";
import { readRoomMessage } from "./chat-entry.ts";
import { Chats } from "./chats.ts";
import { Devices } from "./devices.ts";
import { Directory } from "./directory.ts";
import { FACTORY, Meeting } from "./meeting.ts";
import { Notices } from "./notices.ts";
import { OwnPresence } from "./own-presence.ts";
import { pathOf, roomInPath } from "./place.ts";
import { Privacy } from "./privacy.ts";
import { explain } from "./refusal.ts";
import type { Refusal } from "./room-call.ts";
import type { RoomAddress } from "./roster.ts";
import { RulesEditor } from "./rules-editor.ts";
import { Summonses } from "./summonses.ts";
import { Watchers } from "./watchers.ts";

/** Everything that a signed-in tab knows and can do. The views read it and call it; it knows nothing of them. */
export class Client {
  readonly user: string;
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
  readonly #closed = new AbortController();

  constructor(api: Api, { user, sip }: SessionResponse, tab: string) {
    const { signal: untilClosed } = this.#closed;
    this.#api = api;
    this.user = user.name;
    const { displayName } = user;
    this.line = new Line(
      { user: user.name, displayName, domain: sip.domain, digestUsername: sip.username, token: api.token, tab },
      {
        onInvite: (invitation) => this.#invited(invitation),
        onReferRequest: (request) => this.summonses.referred(request),
        onMessage: (message) => this.#receive(message),
        // If the token is gone, the API says so and signs the tab out.
        onUnauthorized: () => void api.session(),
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
      missed: ({ from }) => this.notices.warn((text) => text.missedInvitation(this.directory.nameOf(from))),
    });
    const { line, capture, directory, notices } = this;
    this.phone = new Phone({ api, line, capture, directory, notices, leaveMeeting: () => this.leave() });

    const needs = computed(() =>
      this.phone.front.value ? "voice" : (this.meeting.value ?? this.door.value) ? "all" : undefined,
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
  meet(): Meeting {
    const present = this.meeting.peek();
    if (present !== undefined) return present;
    const meeting = this.#newMeeting();
    void this.#enterAtOnce(meeting, (entered) => entered.dial({ name: FACTORY }));
    return meeting;
  }

  /** Joins from the device check, and gives what went wrong, if anything did. */
  async join(room: RoomAddress): Promise<Phrase | undefined> {
    const meeting = this.#newMeeting();
    const refusal = await meeting.dial(room);
    return this.#settle(meeting, refusal) ? refusal && explain(refusal, room) : undefined;
  }

  leave(): void {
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
    if (room === undefined) this.phone.incoming.invited(invitation);
    else this.summonses.invited(invitation, room);
  }

  #newMeeting(): Meeting {
    this.phone.hangUpAll();
    this.meeting.peek()?.leave();
    this.capture.stopSharing();
    this.notices.clear();
    const meeting = new Meeting(
      { api: this.#api, line: this.line, capture: this.capture },
      {
        moved: (room, kind, { user, name }) => this.chats.add(room, true, { kind, user, name, text: "" }),
        ended: (why, door) => {
          this.leave();
          if (door !== undefined) this.goTo(door);
          this.notices.warn(why);
        },
      },
    );
    this.meeting.value = meeting;
    return meeting;
  }

  /** Whoever asks us may not know the room's PIN, having been rung by the room. The device check asks for it. */
  async #follow(room: RoomAddress): Promise<Refusal | undefined> {
    const refusal = await this.#enterAtOnce(this.#newMeeting(), (meeting) => meeting.dial(room));
    if (refusal?.status === 403) this.goTo(room.name);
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
    const { request } = message;
    const peer = request.from.uri.user ?? "";
    if (!/^text\/plain\b/i.test(request.getHeader("Content-Type") ?? "")) {
      return void message.reject({ statusCode: 415, extraHeaders: ["Accept: text/plain"] });
    }
    void message.accept();
    const isRoom = peer === this.meeting.peek()?.room.peek()?.name;
    const entry = isRoom
      ? readRoomMessage(peer, request.getHeader("Reply-To"), request.body)
      : { user: peer, text: request.body };
    this.chats.add(peer, isRoom, { kind: "theirs", ...entry });
    void announceMessage(peer, entry, this.directory, this.presence);
  }
}
