import { setImmediate as nextTurn } from "node:timers/promises";

const AT_ONCE = 1000;

/** Visits a long list in slices, since SIP is served on the same thread. */
export async function scan<T>(all: Iterable<T>, visit: (item: T) => void): Promise<void> {
  let visited = 0;
  for (const item of all) {
    visit(item);
    if (++visited % AT_ONCE === 0) await nextTurn();
  }
}
