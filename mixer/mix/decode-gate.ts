import { type Activity, SAMPLES_PER_MS } from "../codecs/codec.ts";

/** Decoding goes on this long after an onset, which shows in one packet only, so that a new talker's level can be judged. */
const AWAKE = 100 * SAMPLES_PER_MS;
/** How often a caller whose encoder says `quiet` is decoded all the same, in case it is wrong. */
const QUIET_PROBE = 1000 * SAMPLES_PER_MS;
/** A variable-rate packet this much larger than those before it marks an onset. */
const ONSET_GROWTH = 1.2;

/** Decides from a payload's outside whether a caller who is not in the mix is worth decoding. */
export class DecodeGate {
  #awakeUntil = 0;
  #probedAt = 0;
  #usualBytes = Infinity;

  /** `unknownProbe` is how often to decode packets that reveal nothing. */
  admits(activity: Activity, bytes: number, clock: number, unknownProbe: number): boolean {
    const onset = activity === "unknown" && bytes > ONSET_GROWTH * this.#usualBytes;
    const usual = Math.min(this.#usualBytes, 2 * bytes);
    this.#usualBytes = usual + (bytes - usual) / 4;

    if (onset) this.#awakeUntil = clock + AWAKE;
    if (activity === "active" || clock < this.#awakeUntil) return true;
    if (activity === "silent") return false;
    if (clock - this.#probedAt < (activity === "quiet" ? QUIET_PROBE : unknownProbe)) return false;
    this.#probedAt = clock;
    return true;
  }
}
