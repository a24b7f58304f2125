import type { Clock } from "../sip/index.ts";

/** A table that forgets without timers. An entry lasts its lifetime, unless a flood of newer ones pushes it out. */
export class Recent<Value> {
  readonly #clock: Clock;
  readonly #lifetime: number;
  readonly #most: number;
  #newer = new Map<string, { value: Value; until: number }>();
  #older = new Map<string, { value: Value; until: number }>();
  #rotatedAt: number;

  constructor(clock: Clock, lifetime: number, most: number) {
    this.#clock = clock;
    this.#lifetime = lifetime;
    this.#most = most;
    this.#rotatedAt = clock.now();
  }

  get(key: string): Value | undefined {
    const entry = this.#newer.get(key) ?? this.#older.get(key);
    return entry !== undefined && entry.until > this.#clock.now() ? entry.value : undefined;
  }

  set(key: string, value: Value): void {
    const now = this.#clock.now();
    if (now - this.#rotatedAt > this.#lifetime || this.#newer.size >= this.#most) {
      [this.#older, this.#newer, this.#rotatedAt] = [this.#newer, new Map(), now];
    }
    this.#newer.set(key, { value, until: now + this.#lifetime });
  }
}
