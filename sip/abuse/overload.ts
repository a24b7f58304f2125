import type { Clock } from "../clock.ts";

/** What may be shed, in the order in which it is. A request that answers a challenge has had work spent on it. */
const RANKS = { new: 0, challenged: 1, refresh: 2 } as const;

export type Work = keyof typeof RANKS;

export interface OverloadOptions {
  readonly clock: Clock;
  /** Milliseconds that a message now waits before it is read. */
  readonly queueDelay: () => number;
  readonly onChange: (shedding: boolean) => void;
}

/** Half of T1. At T1 clients retransmit, and the load feeds itself. */
const LONGEST_DELAY = 250;
/** What is aimed at while shedding. A challenged request waits twice, and the delay swings about its aim. */
const AIMED_DELAY = 120;
const TICK = 100;
/** A burst or a stall is left to drain: only a queue that stands for this many ticks is overload. */
const PATIENCE = 20;
/** So many ticks with nothing shed end an overload. */
const CALM = 50;
/** In a tick. The higher ranks are reached slowly, since the delay tells of the past and may be about to fall. */
const RISE = { first: 0.1, higher: 0.04 };
/** In a tick with no delay at all. */
const FALL = 0.12;
const HIGHEST = 3;

/** Decides how much to shed, so that the delay of what is served stays short (RFC 5390 §6). It keeps no timer. */
export class Overload {
  readonly #options: OverloadOptions;
  /** At 1.5, all of rank 0 is shed, and half of rank 1. */
  #level = 0;
  #shedding = false;
  #tickedAt: number;
  #lastDelay = 0;
  #slowTicks = 0;
  #calmTicks = 0;

  constructor(options: OverloadOptions) {
    this.#options = options;
    this.#tickedAt = options.clock.now();
  }

  /** Asked for each request, which is what moves it on. */
  get shedding(): boolean {
    const elapsed = Math.abs(this.#options.clock.now() - this.#tickedAt);
    if (elapsed >= TICK) this.#tick(elapsed / TICK);
    return this.#shedding;
  }

  /** `lot` is from 0 up to 1. A request that comes again must draw the same. */
  sheds(work: Work, lot: number): boolean {
    return RANKS[work] + lot < this.#level;
  }

  #tick(ticks: number): void {
    const delay = this.#options.queueDelay();
    const draining = delay < 0.97 * this.#lastDelay;
    this.#tickedAt = this.#options.clock.now();
    this.#lastDelay = delay;
    const bound = this.#level > 0 ? AIMED_DELAY : LONGEST_DELAY;
    if (delay <= bound) return this.#ease(ticks, 1 - delay / bound);
    this.#calmTicks = 0;
    // One long stall must not count as a standing queue.
    this.#slowTicks += Math.min(ticks, PATIENCE / 4);
    if (this.#slowTicks >= PATIENCE) this.#become(true);
    if (!this.#shedding || draining) return;
    this.#level = Math.min(HIGHEST, this.#level + (this.#level < 1 ? RISE.first : RISE.higher));
  }

  #ease(ticks: number, slack: number): void {
    this.#slowTicks = 0;
    this.#level = Math.max(0, this.#level - FALL * slack * ticks);
    if (this.#level === 0 && (this.#calmTicks += ticks) >= CALM) this.#become(false);
  }

  #become(shedding: boolean): void {
    if (shedding === this.#shedding) return;
    this.#shedding = shedding;
    this.#options.onChange(shedding);
  }
}
