import type { Clock } from "../clock.ts";
import { Sweeper, type Lapsing } from "./sweeper.ts";

export interface ThrottleLimits {
  /** How many failures may come at once before a key has to wait. */
  readonly burst: number;
  /** Milliseconds in which one failure is forgiven, and so the lasting pace of a guesser. */
  readonly interval: number;
  readonly mostKeys?: number;
}

const MOST_KEYS = 50_000;

/**
 * Failures by key, as a leaky bucket. Ask `wait` before looking at an attempt, and turn it away unseen while that
 * is above zero: an answer that differed for a right guess would let the guessing go on.
 */
export class Throttle implements Lapsing {
  readonly #clock: Clock;
  readonly #limits: ThrottleLimits;
  /** When each key's failures will all have been forgiven. */
  readonly #clearAt = new Map<string, number>();

  constructor(clock: Clock, limits: ThrottleLimits) {
    this.#clock = clock;
    this.#limits = limits;
  }

  get size(): number {
    return this.#clearAt.size;
  }

  /** Milliseconds until this key may try again; 0 if it may now. */
  wait(key: string): number {
    const clearAt = this.#clearAt.get(key);
    if (clearAt === undefined) return 0;
    const { burst, interval } = this.#limits;
    // The upper bound holds even if the system's time is set back.
    const latest = this.#clock.now() + burst * interval;
    if (clearAt > latest) this.#clearAt.set(key, latest);
    return Math.max(0, Math.min(clearAt, latest) - latest + interval);
  }

  /** Counts a failure, and returns the wait that follows it. */
  fail(key: string): number {
    const now = this.#clock.now();
    const clearAt = this.#clearAt.get(key);
    if (this.#clearAt.size === 0) Sweeper.of(this.#clock).watch(this, now + this.#limits.interval);
    if (clearAt === undefined && this.#clearAt.size >= (this.#limits.mostKeys ?? MOST_KEYS)) this.#makeRoom();
    this.#clearAt.set(key, Math.max(clearAt ?? now, now) + this.#limits.interval);
    return this.wait(key);
  }

  forgive(key: string): void {
    this.#clearAt.delete(key);
  }

  sweep(now: number): number | undefined {
    let soonest = Infinity;
    for (const [key, clearAt] of this.#clearAt) {
      if (clearAt <= now) this.#clearAt.delete(key);
      else soonest = Math.min(soonest, clearAt);
    }
    // A key that fails later may be forgiven sooner than any of these.
    return this.#clearAt.size === 0 ? undefined : Math.min(soonest, now + this.#limits.interval);
  }

  /** Forgets the half that owes least, so that a flood of new keys does not free one that is waiting. */
  #makeRoom(): void {
    const byDebt = [...this.#clearAt].sort(([, a], [, b]) => a - b);
    for (const [key] of byDebt.slice(0, Math.ceil(byDebt.length / 2))) this.#clearAt.delete(key);
  }
}
