import type { Clock } from "../clock.ts";
import { makeRoom } from "./make-room.ts";
import { Sweeper, type Lapsing } from "./sweeper.ts";

/** What was set lately. An entry lasts its lifetime, unless a flood of newer ones pushes it out. */
export class Recent<Value = true> implements Lapsing {
  readonly #clock: Clock;
  readonly #lifetime: number;
  readonly #most: number;
  /** In the order in which they lapse. */
  readonly #entries = new Map<string, { readonly value: Value; readonly until: number }>();

  constructor(clock: Clock, lifetime: number, most: number) {
    this.#clock = clock;
    this.#lifetime = lifetime;
    this.#most = most;
  }

  get size(): number {
    return this.#entries.size;
  }

  note(this: Recent, key: string): void {
    this.set(key, true);
  }

  has(key: string): boolean {
    return this.get(key) !== undefined;
  }

  set(key: string, value: Value): void {
    const until = this.#clock.now() + this.#lifetime;
    if (this.#entries.size === 0) Sweeper.of(this.#clock).watch(this, until);
    if (!this.#entries.delete(key)) makeRoom(this.#entries, this.#most);
    this.#entries.set(key, { value, until });
  }

  get(key: string): Value | undefined {
    const entry = this.#entries.get(key);
    return entry !== undefined && entry.until > this.#clock.now() ? entry.value : undefined;
  }

  sweep(now: number): number | undefined {
    for (const [key, { until }] of this.#entries) {
      if (until > now) return until;
      this.#entries.delete(key);
    }
    return undefined;
  }
}
