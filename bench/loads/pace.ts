import { setTimeout as sleep } from "node:timers/promises";

export interface Pace {
  readonly count: number;
  readonly perSecond: number;
  /** The most that may be under way at once. Beyond it, the schedule waits for the server. */
  readonly window: number;
  /** Ends the run with its reason, on a fault that belongs to no one operation. */
  readonly signal: AbortSignal;
}

/** Too few under way to overload a server, and in 32 s fewer than one source's share of Moim's `max-transactions`. */
export const SET_UP_PACE = { perSecond: 8000, window: 100 };

/** Starts operations on an even schedule, and resolves when all have succeeded and the schedule has run out. */
export async function pace(
  { count, perSecond, window, signal }: Pace,
  operation: (index: number) => Promise<unknown>,
): Promise<void> {
  const origin = performance.now();
  const due = (): number => ((performance.now() - origin) * perSecond) / 1000;
  const failures: unknown[] = [];
  let started = 0;
  let finished = 0;
  while (finished < count || due() < count) {
    while (started < Math.min(count, due(), finished + window)) {
      operation(started++).then(
        () => finished++,
        (error: unknown) => failures.push(error),
      );
    }
    await sleep(1);
    signal.throwIfAborted();
    if (failures.length > 0) throw failures[0];
  }
}

/** Endlessly, each item in turn. */
export function* inTurn<T>(items: readonly T[]): Generator<T, never> {
  if (items.length === 0) throw new RangeError("There is nothing to take turns");
  for (;;) yield* items;
}
