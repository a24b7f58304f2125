import type { Sound } from "../../mixer/index.ts";
import type { RoomAdmission } from "../../sip/index.ts";
import type { MediaLeg } from "../media/leg.ts";
import type { Occupant } from "../occupant.ts";
import type { FocusParts } from "../parts.ts";
import type { Room } from "../room.ts";
import { Doorway } from "./doorway.ts";

export interface AdmittanceOptions {
  readonly room: Room;
  readonly occupant: Occupant;
  readonly leg: MediaLeg;
  readonly admission: RoomAdmission;
  /** Their own call that this one takes the place of. */
  readonly replaced: Occupant | undefined;
  /** Brings the roster up to date. */
  readonly show: () => void;
  /** The call has taken its place, which is another than before if it has `moved`. */
  readonly placed: (moved: boolean) => void;
}

/** Where one call stands, from the door to the room, and whether it is heard. */
export class Admittance {
  readonly doorway: Doorway;
  readonly #parts: FocusParts;
  readonly #options: AdmittanceOptions;
  #admission: RoomAdmission;
  #muted: boolean;

  constructor(parts: FocusParts, options: AdmittanceOptions) {
    const { room, occupant, leg, admission } = options;
    const admitted = admission === "admitted";
    this.#parts = parts;
    this.#options = options;
    this.#admission = admission;
    // A new call is not heard until it is in.
    this.#muted = !(admitted && occupant.resumed) || room.muterOf(occupant) !== undefined;
    leg.setStanding({ admitted, muted: this.#muted });
    this.doorway = new Doorway(parts.dialogs.endpoint.clock, leg, {
      tryPin: (digits) => this.#tryPin(digits),
      hangUp: (cause) => occupant.expel(cause),
    });
  }

  get admission(): RoomAdmission {
    return this.#admission;
  }

  get muted(): boolean {
    return this.#muted;
  }

  /** The call is up. A moderator may have let them in by another call while this one was being answered. */
  begin(): void {
    this.#moveTo(this.#isLetIn ? "admitted" : this.#admission);
  }

  /** Acts on what the room's state now says of a call that is up. */
  refresh(): void {
    const { room, occupant, leg, show } = this.#options;
    if (this.#isLetIn) return this.#moveTo("admitted");
    const muted = room.muterOf(occupant) !== undefined;
    if (occupant.present && muted !== this.#muted) {
      this.#muted = muted;
      leg.setStanding({ admitted: true, muted });
      leg.play([muted ? "muted" : "unmuted"]);
    }
    show();
  }

  get #isLetIn(): boolean {
    const { room, occupant } = this.#options;
    return this.#admission === "lobby" && room.rights.admissionOf(occupant.person, true) === "admitted";
  }

  #moveTo(admission: RoomAdmission): void {
    const { room, occupant, show, placed } = this.#options;
    const { doorway } = this;
    const moved = admission !== this.#admission;
    const full = moved ? room.occupants.refuse(occupant.person, admission, occupant) : undefined;
    if (full !== undefined) return occupant.expel(full.cause ?? "");
    this.#admission = admission;
    doorway.close();
    if (admission === "admitted") this.#comeIn(moved);
    else if (admission === "pin") doorway.askPin();
    else if (admission === "lobby") doorway.wait();
    else doorway.turnAway(["locked", "goodbye"], "The room is locked");
    show();
    placed(moved);
  }

  #comeIn(waited: boolean): void {
    const { room, occupant, leg, replaced, show } = this.#options;
    room.inheritMute(occupant, replaced);
    this.#muted = room.muterOf(occupant) !== undefined;
    leg.setStanding({ admitted: true, muted: this.#muted });
    const news: Sound[] = room.state.value.recording === undefined ? [] : ["recording-started"];
    if (this.#muted) news.push("muted");
    // Someone who comes in to an empty room would otherwise not know that the wait is over.
    if (waited && room.occupants.present.length === 1) news.unshift("join");
    if (news.length > 0) leg.play(news);
    else if (waited) leg.stopPlaying();
    show();
    this.#parts.log("info", "A participant joined", { room: room.name, user: occupant.person.name });
    room.arrived(occupant);
  }

  #tryPin(digits: string): boolean {
    const { room, occupant } = this.#options;
    const { pin } = room.rights;
    if (pin !== undefined && this.#parts.pins.refuse(room.name, occupant.person, digits, pin) !== undefined)
      return false;
    this.#moveTo(room.rights.admissionOf(occupant.person, true));
    return true;
  }
}
