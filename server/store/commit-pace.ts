/** A commit costs as much as dozens of rows, so under steady load there is one in this many milliseconds. */
const INTERVAL = 20;

/** So many commits may follow each other at once on a server that has been quiet. */
const BURST = 64;

/** After this many waits in a row that gathered nothing, the writer is taken to be waiting for each commit. */
const MOST_VAIN_WAITS = 2;

/** When the next commit is due: a leaky bucket, which a quiet server never fills. */
export class CommitPace {
  /** When the commits so far would have ended, had each taken an interval. */
  #drainedAt = -Infinity;
  #vainWaits = 0;

  /** Counts a commit, and gives the milliseconds for which it should first gather writes. */
  wait(now: number): number {
    const full = now + BURST * INTERVAL;
    this.#drainedAt = Math.min(Math.max(this.#drainedAt, now), full) + INTERVAL;
    return Math.max(0, Math.ceil(this.#drainedAt - full));
  }

  /** How many writes a commit had after its wait. */
  gathered(writes: number): void {
    this.#vainWaits = writes > 1 ? 0 : this.#vainWaits + 1;
    if (this.#vainWaits < MOST_VAIN_WAITS) return;
    this.#vainWaits = 0;
    this.#drainedAt = -Infinity;
  }
}
