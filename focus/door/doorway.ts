import type { Sound } from "../../mixer/index.ts";
import type { Clock, Timer } from "../../sip/index.ts";
import type { MediaLeg } from "../media/leg.ts";

export interface DoorwayEvents {
  /** True if these digits open the door, which has then been seen to. */
  tryPin(digits: string): boolean;
  hangUp(cause: string): void;
}

const TRIES = 3;
const TRY_TIME = 30_000;
/** One more than a PIN may have, so that a longer entry is wrong without being kept. */
const MOST_DIGITS = 33;
const REMINDER_INTERVAL = 60_000;
const MOST_REMINDERS = 30;
/** For a last prompt that never gets to play, as when the caller has put us on hold. */
const FAREWELL_TIME = 8000;

/** What a caller hears and may do until they are let in: the PIN prompt, the lobby, or a goodbye. */
export class Doorway {
  readonly #clock: Clock;
  readonly #leg: MediaLeg;
  readonly #events: DoorwayEvents;
  #timer: Timer | undefined;
  /** Absent unless a PIN is being asked for. */
  #typed: string | undefined;
  #tries = 0;
  #farewell: string | undefined;

  constructor(clock: Clock, leg: MediaLeg, events: DoorwayEvents) {
    this.#clock = clock;
    this.#leg = leg;
    this.#events = events;
  }

  askPin(): void {
    this.#leg.play(["enter-pin"]);
    this.#listen();
  }

  press(key: string): void {
    if (this.#typed === undefined) return;
    this.#leg.stopPlaying();
    if (key === "#") this.#entered(this.#typed);
    else this.#typed = key === "*" ? "" : (this.#typed + key).slice(0, MOST_DIGITS);
  }

  wait(reminders = 0): void {
    if (reminders === MOST_REMINDERS) return this.turnAway(["goodbye"], "Nobody let you in");
    this.#leg.play(["waiting"]);
    this.#after(REMINDER_INTERVAL, () => this.wait(reminders + 1));
  }

  turnAway(sounds: readonly Sound[], cause: string): void {
    this.#leg.play(sounds);
    this.#after(FAREWELL_TIME, () => this.#events.hangUp(cause));
    this.#farewell = cause;
  }

  played(): void {
    if (this.#farewell !== undefined) this.#events.hangUp(this.#farewell);
  }

  close(): void {
    this.#timer?.cancel();
    this.#typed = this.#farewell = undefined;
  }

  /** When the time is up, what has been typed counts as if `#` had followed. */
  #listen(): void {
    this.#after(TRY_TIME, () => this.#entered(this.#typed ?? ""));
    this.#typed = "";
  }

  #entered(digits: string): void {
    if (digits !== "" && this.#events.tryPin(digits)) return;
    const verdict: Sound[] = digits === "" ? [] : ["wrong-pin"];
    if (++this.#tries === TRIES) return this.turnAway([...verdict, "goodbye"], "The right PIN was not given");
    this.#leg.play([...verdict, "enter-pin"]);
    this.#listen();
  }

  #after(delay: number, action: () => void): void {
    this.close();
    this.#timer = this.#clock.after(delay, action);
  }
}
