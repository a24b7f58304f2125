// One server under one load: set up, warm up, then count CPU time over a few rounds.
import { microsecondsBetween, readCpu } from "./cpu.ts";
import { rounded } from "./report.ts";
import type { Run, Sample, Trial } from "./row.ts";
import type { Teardown } from "./teardown.ts";

/** A UDP server transaction lingers for 32 s (RFC 3261 Timer J). Only after that does a round pay for ending them. */
export const PAST_TIMER_J = 33;
export const ROUNDS = 3;
export const ROUND_SECONDS = 3;
const QUICK_WARM_UP_SECONDS = 4;
const SET_UP_SECONDS = 60;
/** A server that needs this many times the scheduled time has not carried the load. */
const MOST_SLOWDOWN = 3;

export interface Work {
  readonly operations: number;
  /** What the reader should know that is no failure, such as packets that came late. */
  readonly remark?: string;
  /** Other figures of the row that the load measured meanwhile, by name. */
  readonly values?: Sample["values"];
}

export interface Load {
  /** Offers this many seconds of load. Rejects unless every operation succeeded. */
  run(seconds: number): Promise<Work>;
}

export interface Loaded {
  /** The root of the server's processes. */
  readonly pid: number;
  readonly load: Load;
}

/** Starts a fresh server and readies the load for it. */
export type Start = (teardown: Teardown) => Promise<Loaded>;

export async function within<T>(seconds: number, what: string, work: Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error(`${what} did not finish in ${seconds} s`)), 1000 * seconds);
  });
  return Promise.race([work, late]).finally(() => clearTimeout(timer));
}

export async function warmUp(load: Load, fullSeconds: number, { quick }: Pick<Run, "quick">): Promise<void> {
  const seconds = quick ? Math.min(fullSeconds, QUICK_WARM_UP_SECONDS) : fullSeconds;
  if (seconds > 0) await within(MOST_SLOWDOWN * seconds, "The warm-up", load.run(seconds));
}

/** Gives the µs of CPU per operation under the name `figure`. */
export async function cpuRound(figure: string, { pid, load }: Loaded): Promise<Sample> {
  const before = readCpu(pid);
  const started = performance.now();
  const work = await within(MOST_SLOWDOWN * ROUND_SECONDS, "A round", load.run(ROUND_SECONDS));
  const seconds = (performance.now() - started) / 1000;
  const microseconds = microsecondsBetween(before, readCpu(pid));
  const pace = `${rounded(work.operations / seconds)}/s, ${rounded(microseconds / seconds / 10_000)}% of a core`;
  return {
    values: { [figure]: microseconds / work.operations, ...work.values },
    remark: work.remark === undefined ? pace : `${pace}, ${work.remark}`,
  };
}

/** Warms up, then yields each round as it ends. */
export async function* cpuRounds(
  figure: string,
  loaded: Loaded,
  warmUpSeconds: number,
  run: Pick<Run, "quick">,
): AsyncGenerator<Sample> {
  await warmUp(loaded.load, warmUpSeconds, run);
  for (let round = 0; round < ROUNDS; round++) yield await cpuRound(figure, loaded);
}

/** The trial of a row that needs only a set-up and `cpuRounds`. */
export function cpuTrial(figure: string, start: Start, warmUpSeconds: number): Trial {
  return async function* (run) {
    yield* cpuRounds(figure, await within(SET_UP_SECONDS, "The set-up", start(run.teardown)), warmUpSeconds, run);
  };
}
