import type { Focus } from "../../focus/index.ts";
import { SubscriptionCounts, type Notifier } from "../../sip/index.ts";
import type { Guards } from "./guards.ts";

/** What a core shows those beside it, so that limits hold for them all together. */
export interface Housemate {
  readonly subscriptionCounts: HouseholdCounts;
  readonly services: { readonly notifier: Notifier };
  readonly conferencing: { readonly focus: Focus };
}

/** What the cores of one process share. */
export interface Household {
  readonly guards: Guards;
  /** Also shared with other processes. */
  readonly nonceKey: Buffer;
  cores(): Iterable<Housemate>;
}

/** Each core counts its own, so that they go when it does. */
export class HouseholdCounts extends SubscriptionCounts {
  readonly #household: Household | undefined;

  constructor(household: Household | undefined) {
    super();
    this.#household = household;
  }

  override total(subscriber: string): number {
    if (this.#household === undefined) return this.of(subscriber);
    let count = 0;
    for (const { subscriptionCounts } of this.#household.cores()) count += subscriptionCounts.of(subscriber);
    return count;
  }
}
