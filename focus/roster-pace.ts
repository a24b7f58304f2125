import type { Clock } from "../sip/index.ts";

/** Milliseconds between rounds for each subscriber, so that a room of any size sends about 250 NOTIFYs a second. */
const INTERVAL_PER_SUBSCRIBER = 4;
const SHORTEST_INTERVAL = 200;
/** RFC 4575 §3.9 would have this between all notifications, which is too slow for a mute button. */
const LONGEST_INTERVAL = 5000;
/** How far rounds may run ahead of their intervals. The ordinary changes of a meeting never wait. */
const ALLOWANCE = 3000;

/** When a roster's subscribers are told of its changes: at once, until changes come faster than they can use. */
export class RosterPace {
  subscribers = 0;
  readonly #clock: Clock;
  readonly #round: () => void;
  #paidUntil = 0;
  #waiting = false;

  /** `round` tells every subscriber. */
  constructor(clock: Clock, round: () => void) {
    this.#clock = clock;
    this.#round = round;
  }

  /** Changes are being kept for a round that is yet to come. */
  get waiting(): boolean {
    return this.#waiting;
  }

  changed(): void {
    if (this.#waiting) return;
    if (this.subscribers === 0) return this.#round();
    const wait = Math.min(LONGEST_INTERVAL, this.#paidUntil - ALLOWANCE - this.#clock.now());
    if (wait <= 0) return this.#run();
    this.#waiting = true;
    this.#clock.after(wait, () => this.#run());
  }

  #run(): void {
    const interval = Math.max(SHORTEST_INTERVAL, INTERVAL_PER_SUBSCRIBER * this.subscribers);
    this.#paidUntil = Math.max(this.#paidUntil, this.#clock.now()) + Math.min(LONGEST_INTERVAL, interval);
    this.#waiting = false;
    this.#round();
  }
}
