/** How many subscriptions each subscriber has. */
export class SubscriptionCounts {
  readonly #counts = new Map<string, number>();

  of(subscriber: string): number {
    return this.#counts.get(subscriber) ?? 0;
  }

  /** What counts against the limit. */
  total(subscriber: string): number {
    return this.of(subscriber);
  }

  add(subscriber: string, change: number): void {
    const count = this.of(subscriber) + change;
    if (count > 0) this.#counts.set(subscriber, count);
    else this.#counts.delete(subscriber);
  }
}
