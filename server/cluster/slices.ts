import type { Clock, Timer } from "../../sip/index.ts";
import { PARTITIONS } from "./partition.ts";

/** A timer of at most this many milliseconds is how a core gives way between the slices of a long job. */
const SHORT = 5;
/** A longer queue than this is of small things, such as calls that fail at once, and more than one runs in a turn. */
const MOST_LONG_JOBS = 2 * PARTITIONS;

export interface SlicesOptions {
  readonly clock: Clock;
  /** Whether what earlier slices caused, such as writes and letters, is piling up. */
  readonly isCongested: () => boolean;
}

/**
 * The clock of a node's cores. Each core cuts a long job, such as restoring, into slices that suit a whole process.
 * Those of all cores in one turn would keep the node from beating until it was put out, and the next node after it.
 * So they wait in one queue.
 */
export class Slices implements Clock {
  readonly #options: SlicesOptions;
  /** Oldest first. */
  readonly #due = new Set<() => void>();
  #isResting = false;

  constructor(options: SlicesOptions) {
    this.#options = options;
  }

  now(): number {
    return this.#options.clock.now();
  }

  after(delay: number, action: () => void): Timer {
    const { clock } = this.#options;
    if (delay > SHORT) return clock.after(delay, action);
    const slice = (): void => action();
    const timer = clock.after(delay, () => {
      this.#due.add(slice);
      if (!this.#isResting) this.#work();
    });
    return { cancel: () => (timer.cancel(), void this.#due.delete(slice)) };
  }

  /** Counted and not timed, since much of a slice runs in promises that follow it. */
  #work(): void {
    const { clock, isCongested } = this.#options;
    this.#isResting = this.#due.size > 0;
    if (!this.#isResting) return;
    clock.after(isCongested() ? SHORT : 0, () => this.#work());
    let left = Math.ceil(this.#due.size / MOST_LONG_JOBS);
    for (const slice of this.#due) {
      if (left-- === 0) return;
      this.#due.delete(slice);
      slice();
    }
  }
}
