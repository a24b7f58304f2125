// The queue of commands' orders, which all partitions of all nodes take from.
import type { OrderQueue, PlacedOrder } from "../../proxy/index.ts";
import { pause, type Clock } from "../../sip/index.ts";
import { Unreachable } from "../cores.ts";

/** Outlasts the replacement of a dead node. */
const LONGEST_ORDER = 10_000;
const RECHECK = 50;

/** The partitions that look at the orders in one turn share a query. */
export function sharing(queue: OrderQueue): OrderQueue {
  let next: Promise<readonly PlacedOrder[]> | undefined;
  const look = (): Promise<readonly PlacedOrder[]> => ((next = undefined), queue.pending());
  return { pending: () => (next ??= Promise.resolve().then(look)), remove: (id) => queue.remove(id) };
}

/** Resolves once the orders that wait now have been carried out, also those of a partition that is changing hands. */
export async function carriedOut(orders: OrderQueue, clock: Clock): Promise<void> {
  const limit = clock.now() + LONGEST_ORDER;
  let waiting = await orders.pending();
  const last = waiting.at(-1)?.id ?? 0;
  while (waiting.some(({ id }) => id <= last)) {
    if (clock.now() >= limit) throw new Unreachable("no node has carried out an order");
    await pause(clock, RECHECK);
    waiting = await orders.pending();
  }
}
