import type { Clock, Timer } from "../clock.ts";

// RFC 3261 Appendix A, in milliseconds.
export const T1 = 500;
export const T2 = 4000;
export const T4 = 5000;
/** Timers B, D, F, H, J, L, M and N. */
export const TRANSACTION_TIMEOUT = 64 * T1;

/** Resends at doubling intervals from T1, and gives up after 64·T1. One timer serves for both. */
export class Retransmission implements Timer {
  readonly #clock: Clock;
  readonly #longest: number;
  readonly #resend: (() => void) | undefined;
  readonly #timedOut: () => void;
  #interval = T1;
  #remaining = TRANSACTION_TIMEOUT;
  #timer: Timer;

  /** Without `resend`, as on a reliable transport, it only times out. */
  constructor(clock: Clock, longest: number, resend: (() => void) | undefined, timedOut: () => void) {
    this.#clock = clock;
    this.#longest = longest;
    this.#resend = resend;
    this.#timedOut = timedOut;
    this.#timer = this.#wait();
  }

  /** Goes to the longest interval after the next resend. */
  slowDown(): void {
    this.#interval = this.#longest;
  }

  cancel(): void {
    this.#timer.cancel();
  }

  #wait(): Timer {
    const delay = this.#resend === undefined ? this.#remaining : Math.min(this.#interval, this.#remaining);
    this.#remaining -= delay;
    return this.#clock.after(delay, () => this.#fire());
  }

  #fire(): void {
    if (this.#remaining === 0) return this.#timedOut();
    this.#interval = Math.min(2 * this.#interval, this.#longest);
    this.#timer = this.#wait();
    this.#resend?.();
  }
}
