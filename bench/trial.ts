// One server under one load: set up, warm up, then count CPU time over a few rounds.
import { microsecondsBetween, readCpu } from "./cpu.ts";
import type { Teardown } from "./teardown.ts";

export const ROUNDS = 3;
export const ROUND_SECONDS = 3;
const SET_UP_SECONDS = 60;
/** A server that needs this many times the scheduled time has not carried the load. */
const MOST_SLOWDOWN = 3;

export interface Work {
  readonly operations: number;
  /** What the reader should know that is no failure, such as packets that came late. */
  readonly remark?: string;
}

export interface Load {
  /** Offers this many seconds of load. Rejects unless every operation succeeded. */
  run(seconds: number): Promise<Work>;
}

/** Starts a fresh server and readies the load for it. `pid` is the root of the server's processes. */
export type Start = (teardown: Teardown) => Promise<{ readonly pid: number; readonly load: Load }>;

export interface Round extends Work {
  readonly seconds: number;
  readonly cpuMicroseconds: number;
}

async function within<T>(seconds: number, what: string, work: Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error(`${what} did not finish in ${seconds} s`)), 1000 * seconds);
  });
  return Promise.race([work, late]).finally(() => clearTimeout(timer));
}

/** Yields each round as it ends. */
export async function* trial(start: Start, warmUpSeconds: number, teardown: Teardown): AsyncGenerator<Round> {
  try {
    const { pid, load } = await within(SET_UP_SECONDS, "The set-up", start(teardown));
    await within(MOST_SLOWDOWN * warmUpSeconds, "The warm-up", load.run(warmUpSeconds));
    for (let round = 1; round <= ROUNDS; round++) {
      const before = readCpu(pid);
      const started = performance.now();
      const work = await within(MOST_SLOWDOWN * ROUND_SECONDS, `Round ${round}`, load.run(ROUND_SECONDS));
      const seconds = (performance.now() - started) / 1000;
      yield { ...work, seconds, cpuMicroseconds: microsecondsBetween(before, readCpu(pid)) };
    }
  } finally {
    await teardown.run();
  }
}
