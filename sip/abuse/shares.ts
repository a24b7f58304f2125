/**
 * Who holds how much of something limited. An owner may hold `ratio` times what is still free, so one alone gets a
 * large part, and yet never all: a half at 1, four fifths at 4.
 */
export class Shares {
  readonly #capacity: number;
  readonly #ratio: number;
  readonly #least: number;
  readonly #held = new Map<string, number>();
  #total = 0;

  /** Anyone may hold `least`. */
  constructor(capacity: number, ratio: number, least: number) {
    this.#capacity = capacity;
    this.#ratio = ratio;
    this.#least = least;
  }

  admits(owner: string): boolean {
    return (this.#held.get(owner) ?? 0) < Math.max(this.#least, this.#ratio * (this.#capacity - this.#total));
  }

  /** Returns the giving back, which may be called more than once. */
  take(owner: string, amount = 1): () => void {
    let owed = amount;
    this.change(owner, amount);
    return () => {
      this.change(owner, -owed);
      owed = 0;
    };
  }

  /** Takes, or with a negative amount gives back. */
  change(owner: string, amount: number): void {
    const held = (this.#held.get(owner) ?? 0) + amount;
    this.#total += amount;
    if (held === 0) this.#held.delete(owner);
    else this.#held.set(owner, held);
  }
}
