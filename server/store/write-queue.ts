import type { RecordWrite } from "./contract.ts";

const MOST_WAITING_WRITES = 100_000;
const MOST_WAITING_CHARACTERS = 64 * 1024 * 1024;

/** A commit that takes this long to fail was waiting for a database that does not answer. */
const STALL_MS = 2000;

interface Batch {
  readonly writes: RecordWrite[];
  readonly committed: Promise<void>;
  characters: number;
}

/**
 * Group commit: one batch is with the database while the next collects whatever arrives meanwhile.
 * The writes of a batch share one promise.
 * After a stall, writes fail at once instead of each waiting in turn, until the database answers an empty commit.
 */
export class WriteQueue {
  readonly #commit: (writes: readonly RecordWrite[]) => Promise<void>;
  readonly #now: () => number;
  #collecting: Batch | undefined;
  #tail: Promise<unknown> = Promise.resolve();
  #waitingWrites = 0;
  #waitingCharacters = 0;
  #stall: { readonly cause: unknown } | undefined;

  constructor(commit: (writes: readonly RecordWrite[]) => Promise<void>, now = (): number => performance.now()) {
    this.#commit = commit;
    this.#now = now;
  }

  add(write: RecordWrite): Promise<void> {
    const characters = write[2].length + (write[3]?.length ?? 0);
    if (this.#waitingWrites >= MOST_WAITING_WRITES || this.#waitingCharacters + characters > MOST_WAITING_CHARACTERS) {
      return Promise.reject(new Error("too many writes are waiting for the database"));
    }
    const batch = (this.#collecting ??= this.#newBatch());
    batch.writes.push(write);
    batch.characters += characters;
    this.#waitingWrites += 1;
    this.#waitingCharacters += characters;
    return batch.committed;
  }

  /** Runs a step after every write so far, whether it succeeded or not, and before any later one. */
  inOrder<T>(step: () => Promise<T>): Promise<T> {
    this.#collecting = undefined;
    const result = this.#tail.then(step);
    this.#tail = result.then(
      () => undefined,
      () => undefined,
    );
    return result;
  }

  #newBatch(): Batch {
    const batch: Batch = { writes: [], characters: 0, committed: this.inOrder(() => this.#send(batch)) };
    return batch;
  }

  async #send(batch: Batch): Promise<void> {
    // The requests that this turn of the event loop has already received share the commit.
    await new Promise((resolve) => setImmediate(resolve));
    if (this.#collecting === batch) this.#collecting = undefined;
    try {
      if (this.#stall !== undefined) throw this.#stall.cause;
      await this.#attempt(batch.writes);
    } finally {
      this.#waitingWrites -= batch.writes.length;
      this.#waitingCharacters -= batch.characters;
    }
  }

  async #attempt(writes: readonly RecordWrite[]): Promise<void> {
    const start = this.#now();
    try {
      await this.#commit(writes);
      this.#stall = undefined;
    } catch (cause) {
      this.#stall = this.#now() - start >= STALL_MS ? { cause } : undefined;
      if (this.#stall !== undefined) this.#attempt([]).catch(() => undefined);
      throw cause;
    }
  }
}
