import type { Endpoint } from "../endpoint.ts";

export interface Resumable {
  resume(): void;
}

const INTERVAL = 5;
/** So many at a time that their answers fit our socket. */
const AT_ONCE = 100;
const AT_ONCE_WHILE_BUSY = 5;
/** Milliseconds that other requests may be waiting before we give way to them. */
const LONGEST_QUEUE_DELAY = 10;
const MOST_WRITES = 1000;
const MOST_UNANSWERED = 10_000;

/** Brings any number of watchers up to date, as fast as the server has room for it beside its other work. */
export class Pacer {
  /** Of all the notifier's subscriptions: the writes under way, and the NOTIFYs that await an answer. */
  writes = 0;
  unanswered = 0;
  readonly #endpoint: Endpoint;
  readonly #all: () => readonly Pacer[];
  #due: Resumable[] = [];
  #later: Resumable[] = [];
  #isRunning = false;

  /** `all` gives the pacers that share a process with this one, itself included. They keep one pace together. */
  constructor(endpoint: Endpoint, all = (): readonly Pacer[] => [this]) {
    this.#all = all;
    this.#endpoint = endpoint;
  }

  add(step: Resumable): void {
    this.#later.push(step);
    if (!this.#isRunning) this.#wait();
  }

  get #batchSize(): number {
    let [writes, unanswered, running] = [0, 0, 0];
    for (const pacer of this.#all()) {
      writes += pacer.writes;
      unanswered += pacer.unanswered;
      running += Number(pacer.#isRunning);
    }
    const delay = this.#endpoint.transport.queueDelay?.() ?? 0;
    const isBusy = writes > MOST_WRITES || unanswered > MOST_UNANSWERED || delay > LONGEST_QUEUE_DELAY;
    return Math.ceil((isBusy ? AT_ONCE_WHILE_BUSY : AT_ONCE) / Math.max(1, running));
  }

  #wait(): void {
    this.#isRunning = true;
    this.#endpoint.clock.after(INTERVAL, () => {
      if (this.#due.length === 0) [this.#due, this.#later] = [this.#later.reverse(), []];
      const batch = this.#due.splice(-this.#batchSize).reverse();
      this.#isRunning = false;
      if (this.#due.length + this.#later.length > 0) this.#wait();
      for (const step of batch) step.resume();
    });
  }
}
