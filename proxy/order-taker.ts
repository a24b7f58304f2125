import type { Clock } from "../sip/index.ts";
import type { Bars } from "./bars.ts";
import type { Location, Removal } from "./location.ts";
import { contactsAfter, type ContactOrder, type OrderQueue, type PlacedOrder } from "./order.ts";
import type { Scripts } from "./scripts.ts";

export interface OrderTakerOptions {
  readonly clock: Clock;
  readonly queue: OrderQueue;
  readonly location: Location;
  readonly bars: Bars;
  readonly scripts: Scripts;
  readonly exists: (user: string) => boolean;
}

function removalBy(order: ContactOrder): Removal {
  if (order.action === "probation") return { event: "probation", retryAt: order.until };
  return { event: order.action === "reject" ? "rejected" : "deactivated" };
}

/** Carries out what commands have ordered, so that the server stays the one writer of a user's state. */
export class OrderTaker {
  readonly #options: OrderTakerOptions;
  /** An order that could not be taken off the queue must not strike the same device again. */
  #lastObeyed: number | undefined;
  #idle: Promise<unknown> = Promise.resolve();

  constructor(options: OrderTakerOptions) {
    this.#options = options;
  }

  /** Rejects at the first order that cannot be stored, which stays in the queue with those after it. */
  catchUp(): Promise<void> {
    const done = this.#idle.then(() => this.#drain());
    this.#idle = done.catch(() => undefined);
    return done;
  }

  async #drain(): Promise<void> {
    const { queue, location, exists } = this.#options;
    for (const placed of await queue.pending()) {
      // Removing a user removes their orders, so this one is for an account that we have yet to hear of.
      if (!exists(placed.user)) continue;
      await location.turns.take(placed.user, async () => {
        if (placed.id !== this.#lastObeyed && !(await this.#obey(placed)))
          throw new Error("it could not store the change");
        this.#lastObeyed = placed.id;
        await queue.remove(placed.id);
      });
    }
  }

  async #obey({ user, order }: PlacedOrder): Promise<boolean> {
    const { clock, location, bars, scripts } = this.#options;
    if (order.action === "script") return scripts.adopt(user, order.text);
    const after = contactsAfter({ bindings: location.bindings(user), bars: bars.of(user, clock.now()) }, order);
    return (await bars.replace(user, after.bars)) && location.replace(user, after.bindings, removalBy(order));
  }
}
