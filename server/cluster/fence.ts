import type { Clock, Timer } from "../../sip/index.ts";

const MOST_HELD_SENDS = 20_000;
const RECHECK = 100;
/** A timer this long is a time-out or an expiry, which a message that is stuck between nodes might have ended. */
const TIME_OUT = 30_000;
const POSTPONEMENT = 1000;

/** In a ring, so that adding and removing one costs no look-up. */
class FencedTimer implements Timer {
  previous: FencedTimer = this;
  next: FencedTimer = this;
  /** Absent while it is overdue and held. */
  running: Timer | undefined;
  readonly delay: number;
  readonly action: () => void;

  constructor(delay: number, action: () => void) {
    this.delay = delay;
    this.action = action;
  }

  cancel(): void {
    this.running?.cancel();
    this.running = undefined;
    this.previous.next = this.next;
    this.next.previous = this.previous;
    this.previous = this.next = this;
  }
}

const NEVER: Timer = { cancel: () => undefined };

/**
 * Stands between the owner of a partition and the world. While it cannot be sure of its lease, no timer of the
 * owner's runs and nothing that it says leaves. Both go on if the lease turns out to hold, and are dropped if not.
 */
export class Fence implements Clock {
  readonly #clock: Clock;
  readonly #isCurrent: () => boolean;
  readonly #isSplit: () => boolean;
  readonly #ring = new FencedTimer(0, () => undefined);
  #state: "shut" | "open" | "over" = "shut";
  #overdue: FencedTimer[] = [];
  #sends: (() => void)[] = [];
  #heldSince: number | undefined;

  constructor(clock: Clock, isCurrent: () => boolean, isSplit = (): boolean => false) {
    this.#isSplit = isSplit;
    this.#clock = clock;
    this.#isCurrent = isCurrent;
  }

  /** Whether the owner may act at this very moment. */
  get isOpen(): boolean {
    return this.#state === "open" && this.#heldSince === undefined && this.#isCurrent();
  }

  get isOver(): boolean {
    return this.#state === "over";
  }

  get timers(): number {
    let count = 0;
    for (let timer = this.#ring.next; timer !== this.#ring; timer = timer.next) count++;
    return count;
  }

  now(): number {
    return this.#clock.now();
  }

  after(delay: number, action: () => void): Timer {
    if (this.isOver) return NEVER;
    const timer = new FencedTimer(delay, action);
    timer.previous = this.#ring.previous;
    timer.next = this.#ring;
    timer.previous.next = this.#ring.previous = timer;
    this.#run(timer, delay);
    return timer;
  }

  /** Keeps a send for when the fence is open again. False if it will never be made. */
  hold(send: () => void): boolean {
    if (this.isOver || this.#sends.length >= MOST_HELD_SENDS) return false;
    this.#shut();
    this.#sends.push(send);
    return true;
  }

  /** For when the owner is ready to be seen. */
  open(): void {
    if (this.#state === "shut") this.#state = "open";
    this.#resume();
  }

  end(): void {
    this.#state = "over";
    this.#overdue = [];
    this.#sends = [];
    while (this.#ring.next !== this.#ring) this.#ring.next.cancel();
  }

  #shut(): void {
    if (this.#heldSince !== undefined) return;
    this.#heldSince = this.now();
    const recheck = (): void => {
      this.#resume();
      if (this.#heldSince !== undefined && !this.isOver) this.#clock.after(RECHECK, recheck);
    };
    this.#clock.after(RECHECK, recheck);
  }

  /** An overdue timer gets back the time that was lost, up to its whole delay, since nobody could answer meanwhile. */
  #resume(): void {
    if (this.#state !== "open" || this.#heldSince === undefined || !this.#isCurrent()) return;
    const lost = this.now() - this.#heldSince;
    this.#heldSince = undefined;
    for (const timer of this.#overdue.splice(0))
      if (timer.next !== timer) this.#run(timer, Math.min(timer.delay, lost));
    for (const send of this.#sends.splice(0)) send();
  }

  #run(timer: FencedTimer, delay: number): void {
    timer.running = this.#clock.after(delay, () => {
      timer.running = undefined;
      // A long start gives way to other work by timers of no length.
      if (!this.isOpen && !(this.#state === "shut" && timer.delay === 0)) {
        this.#shut();
        return void this.#overdue.push(timer);
      }
      if (timer.delay >= TIME_OUT && this.#isSplit()) return this.#run(timer, POSTPONEMENT);
      timer.cancel();
      timer.action();
    });
  }
}
