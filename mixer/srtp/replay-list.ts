const MAX_RUNS = 64;

interface Run {
  first: number;
  last: number;
}

/**
 * The packet indexes already used (RFC 3711 §3.3.2), kept as runs and not as a sliding window. A sender whose
 * sequence number jumps back to unused ground is then still heard, and still no packet is accepted twice.
 */
export class ReplayList {
  /** Ascending, with a gap between neighbours. */
  readonly #runs: Run[] = [];

  has(index: number): boolean {
    const run = this.#runs[this.#runAtOrBelow(index)];
    return run !== undefined && index <= run.last;
  }

  /** `index` must be new. */
  add(index: number): void {
    let at = this.#runAtOrBelow(index);
    const below = this.#runs[at];
    if (below?.last === index - 1) below.last = index;
    else this.#runs.splice(++at, 0, { first: index, last: index });
    if (this.#runs[at + 1]?.first === index + 1) this.#closeGapAfter(at);
    // Give up on the oldest missing packets, but never on the gap that the sender is moving into.
    if (this.#runs.length > MAX_RUNS) this.#closeGapAfter(at === 0 ? 1 : 0);
  }

  #runAtOrBelow(index: number): number {
    return this.#runs.findLastIndex((run) => run.first <= index);
  }

  #closeGapAfter(at: number): void {
    const run = this.#runs[at];
    const [next] = this.#runs.splice(at + 1, 1);
    if (run !== undefined && next !== undefined) run.last = next.last;
  }
}
