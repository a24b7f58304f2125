import { SetIndex } from "../set-index.ts";
import type { Subscription } from "./subscription.ts";

/** One notifier's subscriptions, by subscriber and by what they watch. */
export class Subscriptions {
  readonly #byResource = new SetIndex<Subscription>();
  /** Each leads to its subscriber's older ones, which takes a third of the memory of a set. */
  readonly #newest = new Map<string, Subscription>();
  readonly #counts = new Map<string, number>();

  to(event: string, resource: string): Iterable<Subscription> {
    return this.#byResource.get(`${event} ${resource}`);
  }

  newestOf(subscriber: string): Subscription | undefined {
    return this.#newest.get(subscriber);
  }

  countOf(subscriber: string): number {
    return this.#counts.get(subscriber) ?? 0;
  }

  of(subscriber: string): Subscription[] {
    const all: Subscription[] = [];
    for (let one = this.newestOf(subscriber); one !== undefined; one = one.older) all.push(one);
    return all.reverse();
  }

  add(subscription: Subscription): void {
    const { kind, resource, subscriber } = subscription;
    const older = (subscription.older = this.newestOf(subscriber));
    if (older !== undefined) older.newer = subscription;
    this.#newest.set(subscriber, subscription);
    this.#counts.set(subscriber, this.countOf(subscriber) + 1);
    if (!kind.drivesItself) this.#byResource.add(`${kind.event.name} ${resource}`, subscription);
  }

  delete(subscription: Subscription): void {
    const { kind, resource, subscriber, older, newer } = subscription;
    if (older !== undefined) older.newer = newer;
    if (newer !== undefined) newer.older = older;
    else if (older !== undefined) this.#newest.set(subscriber, older);
    else this.#newest.delete(subscriber);
    subscription.older = subscription.newer = undefined;
    if (this.#newest.has(subscriber)) this.#counts.set(subscriber, this.countOf(subscriber) - 1);
    else this.#counts.delete(subscriber);
    if (!kind.drivesItself) this.#byResource.delete(`${kind.event.name} ${resource}`, subscription);
  }
}
