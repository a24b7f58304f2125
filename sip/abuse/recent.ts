import type { Clock } from "../clock.ts";

/** Keys that were noted lately: for between one and two periods, or less when there are very many. */
export class Recent<Value = true> {
  readonly #clock: Clock;
  readonly #period: number;
  readonly #most: number;
  #current = new Map<string, Value>();
  #previous = new Map<string, Value>();
  #rotatedAt: number;

  constructor(clock: Clock, period: number, most: number) {
    this.#clock = clock;
    this.#period = period;
    this.#most = most;
    this.#rotatedAt = clock.now();
  }

  note(this: Recent, key: string): void {
    this.set(key, true);
  }

  has(key: string): boolean {
    return this.get(key) !== undefined;
  }

  set(key: string, value: Value): void {
    this.#rotate();
    this.#current.set(key, value);
  }

  get(key: string): Value | undefined {
    this.#rotate();
    return this.#current.get(key) ?? this.#previous.get(key);
  }

  #rotate(): void {
    const age = this.#clock.now() - this.#rotatedAt;
    if (age < this.#period && this.#current.size < this.#most) return;
    this.#previous = age < 2 * this.#period ? this.#current : new Map();
    this.#current = new Map();
    this.#rotatedAt += age;
  }
}
