import type { Clock, Timer } from "../clock.ts";
import { committed, type RecordStore } from "../durable.ts";

/** A record with the last time at which its call was known to be up. */
export type Dated<T> = T & { readonly aliveAt: number };

/** What may be done about a call that was found stored. */
export type Prospect = "resume" | "hang-up" | "forget";

const RENEWAL = 60_000;
const RETRY = 5000;
/** How long a message waits for a database that does not answer. */
const PATIENCE = 1000;
/** Enough for a reboot. Whoever has heard silence for longer must not find their microphone live again. */
const LONGEST_OUTAGE = 5 * 60_000;
/** After this long, the address is more likely someone else's than that of a phone which is still in the call. */
const LONGEST_DEAD_CALL = 24 * 3_600_000;

export function prospectOf({ aliveAt }: Dated<unknown>, now: number): Prospect {
  const age = Math.abs(now - aliveAt);
  return age <= LONGEST_OUTAGE ? "resume" : age <= LONGEST_DEAD_CALL ? "hang-up" : "forget";
}

/**
 * The stored copy of a call in progress. It is written when the call changes, and every minute so that its age tells
 * how long the server was away. The call never depends on it: a write that fails is only tried again.
 */
export class LiveRecord<T extends object> {
  readonly #clock: Clock;
  readonly #put: (record: Dated<T>) => Promise<void>;
  readonly #delete: () => Promise<void>;
  readonly #current: () => T | undefined;
  /** The latest write, unless it has failed. */
  #latest: { readonly text: string; readonly done: Promise<void> } | undefined;
  #timer: Timer | undefined;
  #written = false;
  #ended: Promise<void> | undefined;

  /** `current` gives nothing while there is nothing to store yet. */
  constructor(
    clock: Clock,
    { store, address, key }: { store: RecordStore<Dated<T>>; address: string; key: string },
    current: () => T | undefined,
  ) {
    this.#clock = clock;
    this.#put = (record) => store.put(address, key, record);
    this.#delete = () => store.delete(address, key);
    this.#current = current;
  }

  /** Resolves once the call as it is now has been stored, or that has failed or taken too long. */
  save(): Promise<void> {
    const record = this.#ended === undefined ? this.#current() : undefined;
    if (record === undefined) return Promise.resolve();
    const text = JSON.stringify(record);
    if (this.#latest?.text !== text) this.#latest = { text, done: this.#write(record, text) };
    return this.#latest.done;
  }

  /** Saves even if nothing has changed but the time. */
  renew(): Promise<void> {
    this.#latest = undefined;
    return this.save();
  }

  /** Resolves once the record is gone, or that has failed or taken too long. */
  end(): Promise<void> {
    if (this.#ended === undefined) {
      this.#timer?.cancel();
      const deadline = this.#clock.now() + LONGEST_OUTAGE;
      this.#ended = this.#written ? this.#patiently(this.#remove(deadline)) : Promise.resolve();
    }
    return this.#ended;
  }

  #write(record: T, text: string): Promise<void> {
    this.#written = true;
    this.#renewAfter(RENEWAL);
    const write = committed(this.#put({ ...record, aliveAt: this.#clock.now() })).then((stored) => {
      if (stored || this.#ended !== undefined || this.#latest?.text !== text) return;
      this.#latest = undefined;
      this.#renewAfter(RETRY);
    });
    return this.#patiently(write);
  }

  #patiently(write: Promise<void>): Promise<void> {
    return new Promise((resolve) => {
      const patience = this.#clock.after(PATIENCE, resolve);
      void write.then(() => (patience.cancel(), resolve()));
    });
  }

  #renewAfter(delay: number): void {
    this.#timer?.cancel();
    this.#timer = this.#clock.after(delay, () => void this.renew());
  }

  /** Past the deadline the record is too old to be resumed, and the next start deletes it. */
  async #remove(deadline: number): Promise<void> {
    if ((await committed(this.#delete())) || this.#clock.now() >= deadline) return;
    this.#clock.after(RETRY, () => void this.#remove(deadline));
  }
}
