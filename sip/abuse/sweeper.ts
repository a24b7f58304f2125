import type { Clock, Timer } from "../clock.ts";

/** A table whose entries lapse. It must answer rightly without being swept: a sweep only gives memory back. */
export interface Lapsing {
  /** Drops what has lapsed. Returns when more will have, or nothing once the table is empty. */
  sweep(now: number): number | undefined;
}

/** A busy table has something lapse at every moment, and is swept in batches. */
const LEAST_PAUSE = 5000;

/** Empties tables as time passes, with one timer for all that share a clock, and none while all are empty. */
export class Sweeper {
  static readonly #byClock = new WeakMap<Clock, Sweeper>();
  readonly #clock: Clock;
  readonly #due = new Map<Lapsing, number>();
  #timer: Timer | undefined;
  #wakesAt = Infinity;

  private constructor(clock: Clock) {
    this.#clock = clock;
  }

  static of(clock: Clock): Sweeper {
    const sweeper = Sweeper.#byClock.get(clock) ?? new Sweeper(clock);
    Sweeper.#byClock.set(clock, sweeper);
    return sweeper;
  }

  /** Whether it has its timer running. */
  get waiting(): boolean {
    return this.#timer !== undefined;
  }

  /** For a table that was empty, and now holds something that lapses `at` this time. */
  watch(table: Lapsing, at: number): void {
    if (this.#due.has(table)) return;
    const due = Math.max(at, this.#clock.now() + LEAST_PAUSE);
    this.#due.set(table, due);
    if (due < this.#wakesAt) this.#wakeAt(due);
  }

  #wakeAt(time: number): void {
    this.#timer?.cancel();
    this.#wakesAt = time;
    this.#timer = time === Infinity ? undefined : this.#clock.after(time - this.#clock.now(), () => this.#sweep());
  }

  #sweep(): void {
    const now = this.#clock.now();
    let soonest = Infinity;
    for (const [table, due] of this.#due) {
      const next = due > now ? due : table.sweep(now);
      if (next === undefined) this.#due.delete(table);
      else if (due <= now) this.#due.set(table, Math.max(next, now + LEAST_PAUSE));
      soonest = Math.min(soonest, this.#due.get(table) ?? Infinity);
    }
    this.#timer = undefined;
    this.#wakeAt(soonest);
  }
}
