import type { RoomMode, Sound } from "../mixer/index.ts";
import { formatAddress, type Execution, type Muter } from "../sip/index.ts";
import { CONFERENCE_EVENT } from "./context.ts";
import { Rights } from "./door/rights.ts";
import type { LegSnapshot } from "./media/leg-snapshot.ts";
import type { LegEvents, MediaLeg } from "./media/leg.ts";
import { RoomMedia } from "./media/room-media.ts";
import { succession } from "./moderation/succession.ts";
import type { Occupant } from "./occupant.ts";
import { Occupants } from "./occupants.ts";
import type { FocusParts } from "./parts.ts";
import type { Person } from "./person.ts";
import { Recorder } from "./recording/recorder.ts";
import { noteAbsence } from "./restart/absences.ts";
import { including, StoredState, without, type RoomState } from "./room-state.ts";
import { Roster, type Member } from "./roster.ts";

export interface RoomEvents {
  /** Someone's rights may have changed: this person's, or else anyone's. */
  changed(room: Room, person?: Person): void;
  closed(room: Room): void;
}

export interface RoomOptions {
  readonly name: string;
  readonly mode: RoomMode;
  readonly state: RoomState;
  readonly events: RoomEvents;
}

/** In a larger meeting, tones for every arrival and departure would drown the speaker. */
const MOST_WITH_TONES = 25;

function dateTime(time: number): string {
  return new Date(time).toISOString();
}

/** One room: its calls, its state, its roster, and its place in the mixer while anyone is there. */
export class Room {
  readonly name: string;
  readonly uri: string;
  /** What people know it by. */
  readonly title: string;
  readonly contact: string;
  readonly mode: RoomMode;
  /** Who made it through the factory. Absent for a standing room. */
  readonly creator: string | undefined;
  readonly state: StoredState;
  readonly occupants: Occupants;
  readonly rights: Rights;
  readonly roster: Roster;
  readonly recorder: Recorder;
  readonly #parts: FocusParts;
  readonly #events: RoomEvents;
  #media: RoomMedia | undefined;
  /** Someone has come in since the last meeting ended. */
  #begun = false;
  /** All calls are being ended, so that one's going is no news to the others. */
  #emptying = false;
  #closed = false;
  /** The server is stopping. */
  #stopped = false;

  constructor(parts: FocusParts, { name, mode, state, events }: RoomOptions) {
    const { clock } = parts.dialogs.endpoint;
    this.#parts = parts;
    this.#events = events;
    this.name = name;
    this.mode = mode;
    this.creator = state.creator;
    this.uri = parts.domain.uriOf(name);
    this.title = state.creator === undefined ? name : "Conference";
    this.contact = `${formatAddress(this.uri)};isfocus`;
    this.state = new StoredState(name, parts.states, state, () => this.refresh());
    this.occupants = new Occupants(clock, parts.maxParticipants, (person) => noteAbsence(parts, name, person));
    this.rights = new Rights(parts, name, this.state, this.occupants);
    const description = {
      displayText: this.title,
      confUris: [{ uri: this.uri, purpose: "participation" }],
      maximumUserCount: parts.maxParticipants,
    };
    this.roster = new Roster(this.uri, description, clock, () => parts.notifier.changed(CONFERENCE_EVENT, name));
    this.recorder = new Recorder(parts, {
      name,
      state: this.state,
      moderators: () => this.rights.appointed,
      media: () => (!this.#stopped && this.occupants.present.length > 0 ? this.#media : undefined),
    });
  }

  get closed(): boolean {
    return this.#closed;
  }

  memberOf(person: Person): Member {
    const { entity, displayText, key } = person;
    const hand = this.state.value.hands.find((raised) => raised.key === key);
    return { entity, displayText, roles: this.rights.rolesOf(person), handRaised: hand && dateTime(hand.since) };
  }

  muterOf({ person, entity }: Occupant): Muter | undefined {
    const { silenced, muted } = this.state.value;
    return silenced.includes(person.key) ? "moderator" : muted.includes(entity) ? "self" : undefined;
  }

  /** Someone whose muted call is replaced, or was cut off, must not be heard in the next without knowing. */
  inheritMute(occupant: Occupant, replaced: Occupant | undefined): void {
    const { muted } = this.state.value;
    const lost = this.#lostMutesOf(occupant.person);
    if (lost.length === 0 && !muted.includes(replaced?.entity ?? "")) return;
    this.state.amendQuietly({ muted: including(without(muted, ...lost), occupant.entity) });
  }

  enter(occupant: Occupant, events: LegEvents, stored?: LegSnapshot): MediaLeg {
    this.occupants.add(occupant);
    this.#media ??= new RoomMedia(this.#parts.mixer, this.mode);
    return stored === undefined ? this.#media.openLeg(events) : this.#media.restoreLeg(stored, events);
  }

  /** Their call is up and they are let in. */
  arrived(occupant: Occupant): void {
    const { person } = occupant;
    const { locked, admitted, removed } = this.state.value;
    this.#begun ||= person.kind !== "outsider";
    this.occupants.stopAwaiting(person);
    // An outsider was rung from an empty room, and no user's leaving would ever end that call.
    if (!this.occupants.meeting) this.awaitReturn();
    this.#announce("join", occupant);
    if (locked === true || removed.includes(person.key)) {
      this.state.amend({ admitted: including(admitted, person.key), removed: without(removed, person.key) });
    }
    if (this.creator !== undefined) this.#passOnRole();
    void this.recorder.follow();
    this.#events.changed(this, person);
  }

  /** `how` is absent for someone who never came in. */
  leave(occupant: Occupant, how?: "left" | "cut-off"): void {
    const { person, entity } = occupant;
    this.occupants.delete(occupant);
    if (this.occupants.size === 0) {
      this.#media?.close();
      this.#media = undefined;
    }
    if (this.#emptying) return;
    if (how === "cut-off" && person.kind !== "outsider") this.awaitReturn(person);
    if (how !== undefined) this.#announce("leave", occupant);
    if ((this.#begun || this.creator !== undefined) && !this.occupants.meeting) return this.#finish();
    if (how !== "cut-off") this.state.amendQuietly({ muted: without(this.state.value.muted, entity) });
    if (how !== undefined) this.#gone(person);
    else this.#events.changed(this, person);
  }

  /** Without a person, for whoever was there before a restart. */
  awaitReturn(person?: Person): void {
    this.#begun = true;
    this.occupants.await(person, () => (this.occupants.meeting ? this.#gone(person) : this.#finish()));
  }

  /**
   * All that was stored of the meeting has been taken up. Unless that has brought nobody back, there is no need to
   * wait for people unknown. `bereft` says that someone who was there is neither back nor expected.
   */
  resume(bereft: boolean): void {
    const hadMeeting = this.occupants.awaited.includes(undefined);
    this.occupants.stopAwaiting(undefined);
    if (this.occupants.meeting) {
      if (bereft) this.#passOnRole();
      this.refresh();
    } else if (hadMeeting) this.awaitReturn();
    else this.#finish();
  }

  async stop(cause: string, keepCalls: boolean): Promise<void> {
    this.#stopped = true;
    const calls = this.occupants.all.map(async (call) => (keepCalls ? call.suspend(cause) : call.interrupt(cause)));
    await Promise.all([...calls, this.occupants.stored(), this.recorder.follow()]);
  }

  /** Ends one person's calls, and any wait for them. */
  expel(name: string, cause: string): void {
    const awaited = this.occupants.awaited.find((person) => person?.name === name);
    if (awaited !== undefined) this.occupants.stopAwaiting(awaited);
    for (const occupant of this.occupants.all) if (occupant.person.name === name) occupant.expel(cause);
    if (awaited === undefined) return;
    if (this.occupants.meeting) this.#gone(awaited);
    else this.#finish();
  }

  /** Brings calls, roster and recording into line with the state, or with new owners or a new PIN. */
  refresh(): void {
    if (this.#emptying) return;
    // A call that is still being answered is enough for a command, whose effect must not outlast it.
    this.#begun ||= this.occupants.meeting;
    const { subject, locked = false, recording, recordingFailure: failure } = this.state.value;
    const by = (user: string, time: number): Execution => ({
      when: dateTime(time),
      by: this.#parts.domain.uriOf(user),
    });
    this.roster.together(() => {
      this.roster.describe(subject, {
        locked,
        recording: recording && by(recording.by, recording.since),
        recordingFailure: failure && { when: dateTime(failure.at), reason: failure.cause },
      });
      for (const occupant of this.occupants.all) occupant.refresh();
      this.#events.changed(this);
    });
    void this.recorder.follow();
  }

  /** Ends the meeting and every call. A standing room stays. */
  end(cause: string): void {
    this.#empty(cause, () => true, this.creator !== undefined);
  }

  close(cause: string): void {
    this.#empty(cause, () => true, true);
  }

  /** A room from the factory ends with its last participant, not its creator, whose call may only have dropped. */
  closeIfDeserted(): void {
    if (this.creator !== undefined && !this.occupants.meeting) this.#finish();
  }

  /** Those who are being rung or are waiting at a standing room can start its next meeting. */
  #finish(): void {
    if (this.creator !== undefined) return this.close("The conference has ended");
    this.#empty("The meeting has ended", ({ person }) => person.kind === "outsider", false);
  }

  #empty(cause: string, goes: (occupant: Occupant) => boolean, closing: boolean): void {
    if (this.#closed || this.#emptying) return;
    this.#closed = closing;
    this.#emptying = true;
    this.#begun = false;
    for (const person of this.occupants.awaited) this.occupants.stopAwaiting(person);
    for (const occupant of this.occupants.all) if (goes(occupant)) occupant.expel(cause);
    // If this write fails, the next start reopens the meeting only until nobody has come back.
    this.state.clear();
    this.#emptying = closing;
    if (!closing) return this.refresh();
    void this.recorder.follow();
    this.#parts.notifier.end(CONFERENCE_EVENT, this.name, "noresource");
    this.#events.closed(this);
  }

  /** One of their calls has ended, or the wait for them has. */
  #gone(person: Person | undefined): void {
    if (person !== undefined && !this.occupants.includes(person)) {
      const hands = this.state.value.hands.filter(({ key }) => key !== person.key);
      const muted = without(this.state.value.muted, ...this.#lostMutesOf(person));
      // A call of theirs in the lobby would still show the hand.
      if (this.state.amendQuietly({ hands, muted })) for (const call of this.occupants.of(person)) call.refresh();
    }
    if (person === undefined || this.creator !== undefined || this.rights.isModerator(person)) this.#passOnRole();
    void this.recorder.follow();
    this.#events.changed(this, person);
  }

  /** The muted endpoints of theirs that have no call any more. */
  #lostMutesOf(person: Person): readonly string[] {
    const theirs = this.state.value.muted.filter((entity) => entity.startsWith(`${person.entity};endpoint=`));
    return without(theirs, ...this.occupants.of(person).map(({ entity }) => entity));
  }

  #passOnRole(): void {
    this.state.amend(succession(this.state.value, this.occupants, this.rights));
  }

  /** A second device, or a call that replaces another, is no news. */
  #announce(sound: Sound, occupant: Occupant): void {
    if (this.occupants.size > MOST_WITH_TONES) return;
    const others = this.occupants.present.filter((other) => other !== occupant);
    if (others.length > 0 && others.every(({ person }) => person.key !== occupant.person.key)) this.#media?.play(sound);
  }
}
