import type { RoomMode } from "../mixer/index.ts";
import { formatAddress, Refusal, type Dialog, type Timer } from "../sip/index.ts";
import type { ChatMessage } from "./chat.ts";
import { CONFERENCE_EVENT, type FocusContext } from "./context.ts";
import type { LegEvents, MediaLeg } from "./media/leg.ts";
import { RoomMedia } from "./media/room-media.ts";
import { Roster, type Member } from "./roster.ts";

/** A call to or from a room, whether or not it has been answered. */
export interface Occupant {
  readonly user: string;
  readonly member: Member;
  /** Absent while we are still ringing them. */
  readonly call: Dialog | undefined;
  deliver(message: ChatMessage): void;
  /** Ends the call for good. */
  expel(cause: string): void;
  /** Ends the call in a way that tells them to call again. */
  interrupt(cause: string): void;
  /** Ends the call, since the same person has come in by another. */
  makeWay(): void;
}

export interface RoomOptions {
  readonly name: string;
  readonly mode: RoomMode;
  /** Who made it through the factory. Absent for a standing room. */
  readonly creator: string | undefined;
  readonly closed: () => void;
}

/** How long a conference that has emptied waits for someone who was cut off. */
const RETURN_TIME = 120_000;

/** One conference: its calls, its roster, and its place in the mixer while anyone is there. */
export class Room {
  readonly name: string;
  readonly uri: string;
  /** What people know it by. */
  readonly title: string;
  readonly contact: string;
  readonly roster: Roster;
  readonly creator: string | undefined;
  readonly #context: FocusContext;
  readonly #options: RoomOptions;
  readonly #occupants = new Set<Occupant>();
  /** Who may yet come back. After a restart we do not know who was there, and that wait is under no name. */
  readonly #awaited = new Map<string | undefined, Timer>();
  #media: RoomMedia | undefined;
  #closed = false;

  constructor(context: FocusContext, options: RoomOptions) {
    this.#context = context;
    this.#options = options;
    this.name = options.name;
    this.creator = options.creator;
    this.uri = context.domain.uriOf(options.name);
    this.title = options.creator === undefined ? options.name : "Conference";
    this.contact = `${formatAddress(this.uri)};isfocus`;
    const description = {
      displayText: this.title,
      confUris: [{ uri: this.uri, purpose: "participation" }],
      maximumUserCount: context.maxParticipants,
    };
    this.roster = new Roster(this.uri, description, () => context.notifier.changed(CONFERENCE_EVENT, this.name));
  }

  get occupants(): readonly Occupant[] {
    return [...this.#occupants];
  }

  /** `leaving` counts those who will make way for the newcomer. */
  refuseNewcomer(leaving = 0): Refusal | undefined {
    const { maxParticipants } = this.#context;
    if (this.#occupants.size - leaving < maxParticipants) return undefined;
    return new Refusal(486, `A room holds at most ${maxParticipants} participants`);
  }

  enter(occupant: Occupant, events: LegEvents): MediaLeg {
    this.#occupants.add(occupant);
    this.#media ??= new RoomMedia(this.#context.mixer, this.#options.mode);
    return this.#media.openLeg(events);
  }

  /** They have been answered, or have answered. */
  arrived({ user }: Occupant): void {
    this.#awaited.get(user)?.cancel();
    this.#awaited.delete(user);
  }

  awaitReturn(user?: string): void {
    if (this.creator === undefined || this.#closed) return;
    this.#awaited.get(user)?.cancel();
    const timer = this.#context.dialogs.endpoint.clock.after(RETURN_TIME, () => {
      this.#awaited.delete(user);
      this.closeIfDeserted();
    });
    this.#awaited.set(user, timer);
  }

  leave(occupant: Occupant): void {
    this.#occupants.delete(occupant);
    if (this.#occupants.size === 0) {
      this.#media?.close();
      this.#media = undefined;
    }
    this.closeIfDeserted();
  }

  /** A room from the factory ends with its last participant, not its creator, whose call may only have dropped. */
  closeIfDeserted(): void {
    if (this.creator === undefined || this.#awaited.size > 0 || this.occupants.some(({ call }) => call)) return;
    this.close("The conference has ended");
  }

  close(cause: string): void {
    if (this.#closed) return;
    this.#closed = true;
    for (const timer of this.#awaited.values()) timer.cancel();
    for (const occupant of this.#occupants) occupant.expel(cause);
    this.#context.notifier.end(CONFERENCE_EVENT, this.name, "noresource");
    this.#options.closed();
  }
}
