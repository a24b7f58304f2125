import { ADMISSION_HEADER, Refusal, sameSecret, Throttle, type Clock } from "../../sip/index.ts";
import type { Person } from "../person.ts";
import { keptOut } from "./refusals.ts";

/** Three calls' worth and one more, and then one a minute. */
const GUESSES = { burst: 10, interval: 60_000 };

/** Checks PINs. Wrong ones count against the account in that room, so a guesser keeps nobody else out. */
export class Pins {
  readonly #throttle: Throttle;

  constructor(clock: Clock) {
    this.#throttle = new Throttle(clock, GUESSES);
  }

  /** A refusal for someone who may not try yet. */
  barred(room: string, { key }: Person): Refusal | undefined {
    const wait = this.#throttle.wait(`${room} ${key}`);
    if (wait === 0) return undefined;
    return new Refusal(403, "Too many wrong PINs; try again in a minute", [
      [ADMISSION_HEADER, "pin"],
      ["Retry-After", String(Math.ceil(wait / 1000))],
    ]);
  }

  /** Nothing for the right PIN. */
  refuse(room: string, person: Person, given: string, pin: string): Refusal | undefined {
    const barred = this.barred(room, person);
    if (barred !== undefined || sameSecret(given, pin)) return barred;
    this.#throttle.fail(`${room} ${person.key}`);
    return keptOut("pin");
  }
}
