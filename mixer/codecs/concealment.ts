import { SAMPLES_PER_MS, saturate, TICK_SAMPLES } from "./codec.ts";

/** A pitch of 67 Hz. */
const LONGEST_PERIOD = 15 * SAMPLES_PER_MS;
const MATCHED = 10 * SAMPLES_PER_MS;
const HISTORY = LONGEST_PERIOD + MATCHED;
const BLENDED = 4 * SAMPLES_PER_MS;
/** After a loss, a decoder's filters give this much that is still coloured by the packet before the loss. */
const UNSETTLED = 3 * SAMPLES_PER_MS;
/** A period repeated for long sounds like a buzzer, so it is held at full level only briefly. */
const HELD = 20 * SAMPLES_PER_MS;
const FADED = 40 * SAMPLES_PER_MS;

/** The distance, up to `longest`, at which the `length` samples from `at` best recur, looking in `direction`. */
function bestPeriod(samples: Int16Array, at: number, length: number, direction: 1 | -1, longest: number): number {
  let best = longest;
  let leastError = Infinity;
  // Every shorter period has a multiple in the upper half of the range.
  for (let period = longest >> 1; period <= longest; period++) {
    let error = 0;
    for (let i = at; i < at + length && error < leastError; i += 2) {
      const difference = (samples[i] ?? 0) - (samples[i + direction * period] ?? 0);
      error += difference * difference;
    }
    if (error < leastError) {
      leastError = error;
      best = period;
    }
  }
  return best;
}

/** Cuts whole pitch periods from the start, which saves time without changing the pitch. */
export function shorten(samples: Int16Array, atMost: number): Int16Array {
  const longest = Math.min(atMost, LONGEST_PERIOD, samples.length - BLENDED);
  if (longest < BLENDED) return samples;
  const shorter = samples.slice(bestPeriod(samples, 0, BLENDED, 1, longest));
  for (let i = 0; i < BLENDED; i++) shorter[i] = ((samples[i] ?? 0) * (BLENDED - i) + (shorter[i] ?? 0) * i) / BLENDED;
  return shorter;
}

/** Conceals loss for codecs that cannot: it repeats the last pitch period, fading, and blends back afterwards. */
export class Concealer {
  readonly #history = new Int16Array(HISTORY);
  #period = 0;
  #concealed = 0;

  /** Every decoded block passes through here, and is changed in place if it follows a loss. */
  pass(samples: Int16Array): Int16Array {
    const blended = this.#concealed > 0 ? Math.min(UNSETTLED + BLENDED, samples.length) : 0;
    for (let i = 0; i < blended; i++) {
      const weight = Math.max(0, (i - UNSETTLED) / BLENDED);
      samples[i] = this.#next() * (1 - weight) + (samples[i] ?? 0) * weight;
    }
    this.#concealed = 0;
    const fresh = Math.min(HISTORY, samples.length);
    this.#history.copyWithin(0, fresh).set(samples.subarray(-fresh), HISTORY - fresh);
    return samples;
  }

  conceal(): Int16Array {
    if (this.#concealed === 0) this.#period = bestPeriod(this.#history, LONGEST_PERIOD, MATCHED, -1, LONGEST_PERIOD);
    const samples = new Int16Array(TICK_SAMPLES);
    for (let i = 0; i < samples.length; i++) samples[i] = this.#next();
    return samples;
  }

  #next(): number {
    const gain = Math.min(1, Math.max(0, 1 - (this.#concealed - HELD) / FADED));
    const phase = this.#concealed++ % this.#period;
    const start = HISTORY - this.#period;
    // The period's ends seldom meet exactly. The step between them is spread over the start of each repetition.
    const step = (this.#history[HISTORY - 1] ?? 0) - (this.#history[start - 1] ?? 0);
    const sample = (this.#history[start + phase] ?? 0) + step * Math.max(0, 1 - phase / BLENDED);
    return gain * saturate(sample);
  }
}
