import { seeded } from "../support/virtual/network.ts";
import { mutate, type Shape } from "./mutate.ts";

export interface Target extends Shape {
  readonly name: string;
  /** Each must be accepted. */
  readonly seeds: readonly (string | Buffer)[];
  /** Whether the input was accepted. Throws if anything is wrong with how it was accepted or refused. */
  readonly run: (input: Buffer) => boolean | Promise<boolean>;
}

export interface Plan {
  readonly seed: number;
  readonly isOver: (runs: number) => boolean;
  /** Milliseconds of CPU above which an input is a finding. */
  readonly slowest?: number;
  readonly coverageGrew?: () => Promise<boolean>;
  readonly onInput?: (input: Buffer) => void;
}

/** Reading coverage costs as much as hundreds of runs. */
const BATCH = 100;
const KEPT_OF_BATCH = 25;
const LARGEST_CORPUS = 2000;
const MOST_SHRINKS = 2000;

function cpuMilliseconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** Errors from one place are one finding. */
function placeOf(error: unknown) {
  const stack = error instanceof Error ? (error.stack ?? "") : String(error);
  return /^ +at .*\.ts:\d+.*/m.exec(stack)?.[0].trim() ?? stack;
}

/** Mutates a target's seeds until the plan is over. Each finding has the smallest input found for it. */
export async function campaign(target: Target, { seed, isOver, slowest = Infinity, coverageGrew, onInput }: Plan) {
  const random = seeded(seed);
  const corpus: Buffer[] = target.seeds.map((text) => Buffer.from(text));
  const pick = () => corpus[Math.floor(random() * (random() < 0.3 ? target.seeds.length : corpus.length))]!;
  const findings = new Map<string, { input: Buffer; error: unknown }>();

  async function attempt(input: Buffer, tries = 3): Promise<boolean | { error: unknown }> {
    onInput?.(input);
    const started = cpuMilliseconds();
    try {
      const accepted = await target.run(Buffer.from(input));
      if (cpuMilliseconds() - started <= slowest) return accepted;
      // The compiler or the collector may have taken that time.
      return tries > 1 ? await attempt(input, tries - 1) : { error: `Takes more than ${slowest} ms` };
    } catch (error) {
      return { error };
    }
  }

  async function shrink(found: Buffer, firstError: unknown) {
    let [input, error, budget] = [found, firstError, firstError instanceof Error ? MOST_SHRINKS : 0];
    for (let size = input.length >> 1; size > 0; size >>= 1) {
      for (let at = 0; at < input.length && budget-- > 0; at += size) {
        const shorter = Buffer.concat([input.subarray(0, at), input.subarray(at + size)]);
        const outcome = await attempt(shorter);
        if (typeof outcome === "boolean" || placeOf(outcome.error) !== placeOf(error)) continue;
        [input, error, at] = [shorter, outcome.error, at - size];
      }
    }
    return { input, error };
  }

  for (const input of corpus) {
    const outcome = await attempt(input);
    if (outcome === true) continue;
    findings.set(input.toString(), { input, error: outcome === false ? "A seed is refused" : outcome.error });
  }
  let [runs, accepted] = [0, 0];
  while (!isOver(runs)) {
    const batch = [];
    for (const end = runs + BATCH; runs < end && !isOver(runs); runs++) {
      const input = mutate(pick(), pick(), target, random);
      const outcome = await attempt(input);
      if (outcome === true) batch.push(input);
      if (typeof outcome === "boolean" || findings.has(placeOf(outcome.error))) continue;
      findings.set(placeOf(outcome.error), await shrink(input, outcome.error));
    }
    accepted += batch.length;
    const promising = (await coverageGrew?.()) === true;
    if (corpus.length < LARGEST_CORPUS) corpus.push(...batch.slice(0, promising ? KEPT_OF_BATCH : 1));
  }
  return { runs, accepted, findings: [...findings.values()] };
}
