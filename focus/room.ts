import type { RoomMode } from "../mixer/index.ts";
import { formatAddress, Refusal } from "../sip/index.ts";
import { CONFERENCE_EVENT, type FocusContext } from "./context.ts";
import type { LegEvents, MediaLeg } from "./media/leg.ts";
import { RoomMedia } from "./media/room-media.ts";
import { Roster } from "./roster.ts";

/** A call to or from a room, whether or not it has been answered. */
export interface Occupant {
  readonly user: string;
  /** False while we are still ringing them. */
  readonly present: boolean;
  expel(cause: string): void;
}

export interface RoomOptions {
  readonly name: string;
  readonly mode: RoomMode;
  /** Who made it through the factory. Absent for a standing room. */
  readonly creator: string | undefined;
  readonly closed: () => void;
}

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

  refuseNewcomer(): Refusal | undefined {
    const { maxParticipants } = this.#context;
    if (this.#occupants.size < maxParticipants) return undefined;
    return new Refusal(486, `A room holds at most ${maxParticipants} participants`);
  }

  enter(occupant: Occupant, events: LegEvents): MediaLeg {
    this.#occupants.add(occupant);
    this.#media ??= new RoomMedia(this.#context.mixer, this.#options.mode);
    return this.#media.openLeg(events);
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
    if (this.creator === undefined || this.occupants.some(({ present }) => present)) return;
    this.close("The conference has ended");
  }

  close(cause: string): void {
    if (this.#closed) return;
    this.#closed = true;
    for (const occupant of this.#occupants) occupant.expel(cause);
    this.#context.notifier.end(CONFERENCE_EVENT, this.name, "noresource");
    this.#options.closed();
  }
}
