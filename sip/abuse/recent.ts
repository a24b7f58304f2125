import type { Clock } from "../clock.ts";

/** Keys that were noted lately: for between one and two periods, or less when there are very many. */
export class Recent {
  readonly #clock: Clock;
  readonly #period: number;
  readonly #most: number;
  #current = new Set<string>();
  #previous = new Set<string>();
  #rotatedAt: number;

  constructor(clock: Clock, period: number, most: number) {
    this.#clock = clock;
    this.#period = period;
    this.#most = most;
    this.#rotatedAt = clock.now();
  }

  note(key: string): void {
    this.#rotate();
    this.#current.add(key);
  }

  has(key: string): boolean {
    this.#rotate();
    return this.#current.has(key) || this.#previous.has(key);
  }

  #rotate(): void {
    const age = this.#clock.now() - this.#rotatedAt;
    if (age < this.#period && this.#current.size < this.#most) return;
    this.#previous = age < 2 * this.#period ? this.#current : new Set();
    this.#current = new Set();
    this.#rotatedAt += age;
  }
}
