import { Refusal } from "./message/response.ts";

export interface StoredRecord<T> {
  /** The user or room that the record hangs off. */
  readonly address: string;
  readonly key: string;
  readonly record: T;
}

/** Where protocol state outlives the process. Writes apply in order, and resolve once they are durable. */
export interface RecordStore<T> {
  load(): Promise<readonly StoredRecord<T>[]>;
  put(address: string, key: string, record: T): Promise<void>;
  delete(address: string, key: string): Promise<void>;
}

/** Whether a write went through. The store itself reports why one did not. */
export function committed(write: Promise<void>): Promise<boolean> {
  return write.then(
    () => true,
    () => false,
  );
}

const LONGEST_QUEUE = 256;
const CROWDED = new Refusal(503, "Too many changes are waiting for this address", [["Retry-After", "1"]]);

/** One writer per address: each change sees the outcome of the one before, though commits take time. */
export class Turns {
  readonly #waiting = new Map<string, (() => void)[]>();

  /** A refusal for a request that would have to wait too long. */
  crowded(address: string): Refusal | undefined {
    return (this.#waiting.get(address)?.length ?? 0) >= LONGEST_QUEUE ? CROWDED : undefined;
  }

  async take(address: string, change: () => void | Promise<void>): Promise<void> {
    const queue = this.#waiting.get(address);
    if (queue === undefined) this.#waiting.set(address, []);
    else await new Promise<void>((resolve) => queue.push(resolve));
    try {
      await change();
    } finally {
      const next = this.#waiting.get(address)?.shift();
      if (next === undefined) this.#waiting.delete(address);
      else next();
    }
  }
}
