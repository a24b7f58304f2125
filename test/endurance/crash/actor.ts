import { setTimeout as pause } from "node:timers/promises";
import type { Random } from "../random.ts";
import type { Answer, Ledger, Moment } from "./ledger.ts";

export interface Outage {
  readonly killedAt: number;
  /** When the process that now serves was started. */
  readonly startedAt: number;
}

/** One writer of one kind of state. */
export interface Actor {
  /** Makes one change. After one that was not acknowledged, it rests until it has been verified. */
  step(): Promise<unknown>;
  /** All that a killed server sent has arrived. */
  killed?(): void;
  verify(outage: Outage): Promise<void>;
  close?(): void;
}

export interface Stage {
  readonly ledger: Ledger;
  readonly random: Random;
}

/** Seconds that outlast a run's pauses. */
export const LONG = 120;
const PATIENCE_MS = 15_000;

/** One in four is short enough to lapse at about the time of a kill. */
export function lifetime(random: Random) {
  return random.oneIn(4) ? 1 + random.below(2) : LONG;
}

/** How far a busy server's timers may be behind. What lapsed before it started gets no such grace. */
const LATE_TIMER_MS = 2000;

export function momentSince(asked: number, { startedAt }: Outage): Moment {
  return { from: Math.max(startedAt, asked - LATE_TIMER_MS), to: Date.now() };
}

/** Asks again while the server sheds load. */
export async function insist<T extends Answer>(what: string, ask: () => Promise<T | undefined>) {
  for (const deadline = Date.now() + PATIENCE_MS; ; await pause(250)) {
    const answer = await ask();
    if (answer !== undefined && answer.status !== 503) return answer;
    if (Date.now() > deadline) throw new Error(`${what} got ${answer?.status ?? "no answer"}`);
  }
}

export async function eventually(condition: () => unknown) {
  const deadline = Date.now() + PATIENCE_MS;
  while (!condition() && Date.now() < deadline) await pause(10);
  return Boolean(condition());
}
