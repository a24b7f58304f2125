const LONGEST_TIMEOUT = 2 ** 31 - 1;
/** A timer may be late by this share of its delay, and by at most `COARSEST` milliseconds. */
const SLACK_BITS = 7;
const COARSEST = 256;

type Link = Slot | WheelTimer;

/** Three words, since every binding and subscription has one. */
class WheelTimer {
  action: (() => void) | undefined;
  previous: Link;
  next: Link;

  constructor(action: () => void, slot: Slot) {
    this.action = action;
    this.previous = slot.previous;
    this.next = slot;
    slot.previous.next = this;
    slot.previous = this;
  }

  cancel(): void {
    if (this.action === undefined) return;
    const { previous, next } = this;
    previous.next = next;
    next.previous = previous;
    this.action = undefined;
    this.previous = this.next = this;
    if (previous === next && next instanceof Slot) next.wheel.drop(next);
  }
}

/** The timers that are due at one moment, in a ring with the slot itself, the oldest next to it. Never empty. */
class Slot {
  readonly wheel: TimerWheel;
  readonly due: number;
  /** In the wheel's heap. */
  place = 0;
  previous: Link = this;
  next: Link = this;

  constructor(wheel: TimerWheel, due: number) {
    this.wheel = wheel;
    this.due = due;
  }
}

/** A power of two, so that the slots of long delays are also slots of shorter ones. */
function grainOf(delay: number): number {
  if (delay >= COARSEST << SLACK_BITS) return COARSEST;
  return 1 << Math.max(0, 31 - Math.clz32(delay) - SLACK_BITS);
}

/**
 * Any number of timers on one of Node's. Those due at nearly the same time share a slot, and so one wake-up of the
 * process. None is early, and those of one delay run in the order in which they were set.
 */
export class TimerWheel {
  readonly #onFault: (error: unknown) => void;
  readonly #slots = new Map<number, Slot>();
  /** A binary heap, the soonest first. */
  readonly #heap: Slot[] = [];
  #alarm: NodeJS.Timeout | undefined;
  #alarmAt = Infinity;

  constructor(onFault: (error: unknown) => void) {
    this.#onFault = onFault;
  }

  after(delay: number, action: () => void): WheelTimer {
    const now = performance.now();
    const wait = delay > 0 ? delay : 0;
    const grain = grainOf(wait);
    const due = (Math.floor((now + wait) / grain) + 1) * grain;
    return new WheelTimer(action, this.#slots.get(due) ?? this.#open(due, now));
  }

  /** The alarm is left as it is: most timers are cancelled, and one idle wake-up costs less than moving it each time. */
  drop(slot: Slot): void {
    this.#slots.delete(slot.due);
    const last = this.#heap.pop();
    if (last !== undefined && last !== slot) this.#settle(last, slot.place);
  }

  #open(due: number, now: number): Slot {
    const slot = new Slot(this, due);
    this.#slots.set(due, slot);
    this.#settle(slot, this.#heap.push(slot) - 1);
    if (due < this.#alarmAt) this.#setAlarm(due, now);
    return slot;
  }

  /** Puts a slot in the heap, starting from a vacant place. */
  #settle(slot: Slot, vacant: number): void {
    const heap = this.#heap;
    let place = vacant;
    for (;;) {
      let other = place > 0 ? heap[(place - 1) >> 1] : undefined;
      if (other === undefined || other.due <= slot.due) {
        const left = heap[2 * place + 1];
        const right = heap[2 * place + 2];
        other = left !== undefined && right !== undefined && right.due < left.due ? right : left;
        if (other === undefined || other.due >= slot.due) break;
      }
      const vacated = other.place;
      heap[place] = other;
      other.place = place;
      place = vacated;
    }
    heap[place] = slot;
    slot.place = place;
  }

  #setAlarm(due: number, now: number): void {
    clearTimeout(this.#alarm);
    this.#alarmAt = due;
    // `setTimeout` cannot wait 25 days, so a longer delay is taken in stages.
    this.#alarm = setTimeout(this.#ring, Math.min(Math.max(Math.ceil(due - now), 1), LONGEST_TIMEOUT)).unref();
  }

  readonly #ring = (): void => {
    const now = performance.now();
    try {
      for (let slot = this.#heap[0]; slot !== undefined && slot.due <= now; slot = this.#heap[0]) {
        if (slot.next instanceof WheelTimer) this.#run(slot.next);
      }
    } finally {
      this.#alarmAt = Infinity;
      const soonest = this.#heap[0];
      if (soonest !== undefined) this.#setAlarm(soonest.due, performance.now());
    }
  };

  #run(timer: WheelTimer): void {
    const { action } = timer;
    timer.cancel();
    try {
      action?.();
    } catch (error) {
      this.#onFault(error);
    }
  }
}
