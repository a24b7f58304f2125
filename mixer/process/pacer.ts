import { TICK_MS } from "../rtp/leg.ts";

/** After a longer stall the backlog is abandoned, since no receiver's buffer would take it. */
const MAX_BACKLOG_MS = 200;

/** Counts ticks from a fixed origin, so that late timers never add up to drift. */
export class Pacer {
  #nextAt: number;

  constructor(now: number) {
    this.#nextAt = now + TICK_MS;
  }

  get nextAt(): number {
    return this.#nextAt;
  }

  /** How many ticks to run now. */
  due(now: number): number {
    const ticks = Math.max(0, Math.floor((now - this.#nextAt) / TICK_MS) + 1);
    this.#nextAt += ticks * TICK_MS;
    return ticks * TICK_MS > MAX_BACKLOG_MS ? 1 : ticks;
  }
}
