import type { Clock } from "../clock.ts";
import { Recent } from "./recent.ts";
import { Throttle } from "./throttle.ts";

const SLOTS = 1 << 16;
const HOUR = 3_600_000;
/** Only a busy source can run out of challenges, and that one is among the latest to have answered. */
const MOST_SOURCES = 20_000;

/**
 * Keeps us from being a reflector. Once a source has left many challenges unanswered, only the second copy of a
 * request gets one: a flood in its name is no longer amplified, and a real phone there loses half a second.
 */
export class UnansweredChallenges {
  readonly #throttle: Throttle;
  readonly #answering: Recent;
  readonly #dropped = new Uint32Array(SLOTS);

  constructor(clock: Clock) {
    this.#throttle = new Throttle(clock, { burst: 1000, interval: 20 });
    this.#answering = new Recent(clock, HOUR, MOST_SOURCES);
  }

  /** Whether to send this challenge. */
  allows(source: string, fingerprint: number): boolean {
    if (this.#throttle.wait(source) === 0) {
      this.#throttle.fail(source);
      return true;
    }
    const slot = fingerprint % SLOTS;
    const again = this.#dropped[slot] === fingerprint;
    this.#dropped[slot] = again ? 0 : fingerprint;
    return again;
  }

  /** Whether to send a refusal in place of a challenge. Real clients must hear it, or they add retransmissions. */
  allowsRefusal(source: string, fingerprint: number): boolean {
    return this.#answering.has(source) || this.allows(source, fingerprint);
  }

  answered(source: string): void {
    this.#answering.note(source);
    this.#throttle.forgive(source);
  }
}
