import { Refusal, type Clock, type ServerTransaction } from "../sip/index.ts";
import type { Doorway } from "./door/doorway.ts";
import { keyIn, Keypad } from "./keypad.ts";
import type { MediaLeg } from "./media/leg.ts";
import type { Occupant } from "./occupant.ts";
import { including, without } from "./room-state.ts";
import type { Room } from "./room.ts";

/** Between the two keys of `*6`. */
const STAR_TIME = 3000;

export interface KeyedCall {
  readonly room: Room;
  readonly occupant: Occupant;
  readonly leg: MediaLeg;
  readonly doorway: Doorway;
}

/** What a caller's keys do: type the PIN at the door, and inside, mute and unmute. */
export class CallKeys {
  readonly #clock: Clock;
  readonly #call: KeyedCall;
  readonly #keypad: Keypad;
  #starAt = -Infinity;

  constructor(clock: Clock, call: KeyedCall) {
    this.#clock = clock;
    this.#call = call;
    this.#keypad = new Keypad(clock, (key) => this.#pressed(key));
  }

  digit(key: string): void {
    this.#keypad.press(key, "rtp");
  }

  info(transaction: ServerTransaction): void {
    const key = keyIn(transaction.request);
    if (key instanceof Refusal) return transaction.refuse(key);
    transaction.reply(200);
    if (key !== undefined) this.#keypad.press(key, "info");
  }

  #pressed(key: string): void {
    const { occupant, doorway } = this.#call;
    if (!occupant.present) return doorway.press(key);
    const now = this.#clock.now();
    if (key === "6" && now - this.#starAt <= STAR_TIME) this.#toggleMute();
    this.#starAt = key === "*" ? now : -Infinity;
  }

  #toggleMute(): void {
    const { room, occupant, leg } = this.#call;
    const { state, rights } = room;
    const { person, entity } = occupant;
    const { muted, silenced } = state.value;
    const muter = room.muterOf(occupant);
    if (muter === undefined) state.amend({ muted: including(muted, entity) });
    else if (muter === "moderator" && (occupant.forwarded || !rights.isModerator(person))) leg.play(["muted"]);
    else state.amend({ muted: without(muted, entity), silenced: without(silenced, person.key) });
  }
}
