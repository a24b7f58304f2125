/** The shortest transit is forgotten at this pace, since paths change and clocks drift. */
const CREEP_MS_PER_SECOND = 2;
/** No queue is this long: a clock has been set. */
const MAX_QUEUE_MS = 10_000;

/** How long packets wait in a queue: how much longer they take than the quickest did. */
export class Queueing {
  #shortest = Infinity;
  #measuredAt = 0;

  /** `transitMs` may be off by any constant, such as the difference between two clocks. */
  measure(transitMs: number, now: number): number {
    this.#shortest += (CREEP_MS_PER_SECOND * (now - this.#measuredAt)) / 1000;
    this.#measuredAt = now;
    if (transitMs < this.#shortest || transitMs > this.#shortest + MAX_QUEUE_MS) this.#shortest = transitMs;
    return transitMs - this.#shortest;
  }
}
