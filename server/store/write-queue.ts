import { CommitPace } from "./commit-pace.ts";
import type { RecordWrite } from "./contract.ts";

const MOST_WAITING_WRITES = 100_000;
const MOST_WAITING_CHARACTERS = 64 * 1024 * 1024;

/** A commit that takes this long to fail was waiting for a database that does not answer. */
const STALL_MS = 2000;

/** A commit of this many costs each of them little, so waiting for more would only hold back a storm. */
const WRITES_WORTH_A_COMMIT = 64;

interface Batch {
  readonly writes: RecordWrite[];
  readonly committed: Promise<void>;
  characters: number;
  /** Ends its wait for more writes. */
  release?: () => void;
}

function afterRealTime(delay: number, action: () => void): { cancel(): void } {
  const timeout = setTimeout(action, delay);
  return { cancel: () => clearTimeout(timeout) };
}

/** What became of some writes. A probe has none. */
export type WriteOutcome = { readonly writes: number } & (
  { readonly committed: true; readonly milliseconds: number } | { readonly committed: false; readonly cause: unknown }
);

/** How the writing of records is going. */
export interface Writes {
  readonly waiting: number;
  observe(listener: (outcome: WriteOutcome) => void): void;
  /** Commits, even with nothing to write, to find out whether the database would take a write. */
  probe(): Promise<void>;
}

/**
 * Group commit: one batch is with the database while the next collects whatever arrives meanwhile.
 * The writes of a batch share one promise. Under steady load a batch also waits for its turn: see `CommitPace`.
 * After a stall, writes fail at once instead of each waiting in turn, until the database answers an empty commit.
 */
export class WriteQueue implements Writes {
  readonly #commit: (writes: readonly RecordWrite[]) => Promise<void>;
  readonly #now: () => number;
  readonly #after: typeof afterRealTime;
  readonly #listeners: ((outcome: WriteOutcome) => void)[] = [];
  readonly #pace = new CommitPace();
  #collecting: Batch | undefined;
  #tail: Promise<unknown> = Promise.resolve();
  #waitingWrites = 0;
  #waitingCharacters = 0;
  #stall: { readonly cause: unknown } | undefined;

  constructor(
    commit: (writes: readonly RecordWrite[]) => Promise<void>,
    now = (): number => performance.now(),
    after = afterRealTime,
  ) {
    this.#after = after;
    this.#commit = commit;
    this.#now = now;
  }

  get waiting(): number {
    return this.#waitingWrites;
  }

  observe(listener: (outcome: WriteOutcome) => void): void {
    this.#listeners.push(listener);
  }

  probe(): Promise<void> {
    return (this.#collecting ??= this.#newBatch()).committed;
  }

  add(write: RecordWrite): Promise<void> {
    const characters = write[2].length + (write[3]?.length ?? 0);
    if (this.#waitingWrites >= MOST_WAITING_WRITES || this.#waitingCharacters + characters > MOST_WAITING_CHARACTERS) {
      const cause = new Error("too many writes are waiting for the database");
      this.#tell({ writes: 1, committed: false, cause });
      return Promise.reject(cause);
    }
    const batch = (this.#collecting ??= this.#newBatch());
    if (batch.writes.push(write) === WRITES_WORTH_A_COMMIT) batch.release?.();
    batch.characters += characters;
    this.#waitingWrites += 1;
    this.#waitingCharacters += characters;
    return batch.committed;
  }

  /** Runs a step after every write so far, whether it succeeded or not, and before any later one. */
  inOrder<T>(step: () => Promise<T>): Promise<T> {
    this.#collecting?.release?.();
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
    const mayGrow = this.#collecting === batch && batch.writes.length < WRITES_WORTH_A_COMMIT;
    const wait = mayGrow ? this.#pace.wait(this.#now()) : 0;
    if (wait > 0) await this.#gather(batch, wait);
    // The requests that this turn of the event loop has already received share the commit.
    else await new Promise((resolve) => setImmediate(resolve));
    if (this.#collecting === batch) this.#collecting = undefined;
    try {
      if (this.#stall !== undefined) throw this.#stall.cause;
      await this.#attempt(batch.writes);
    } catch (cause) {
      this.#tell({ writes: batch.writes.length, committed: false, cause });
      throw cause;
    } finally {
      this.#waitingWrites -= batch.writes.length;
      this.#waitingCharacters -= batch.characters;
    }
  }

  async #gather(batch: Batch, milliseconds: number): Promise<void> {
    let timer: { cancel(): void } | undefined;
    await new Promise<void>((resolve) => (timer = this.#after(milliseconds, (batch.release = resolve))));
    timer?.cancel();
    this.#pace.gathered(batch.writes.length);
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
    this.#tell({ writes: writes.length, committed: true, milliseconds: this.#now() - start });
  }

  #tell(outcome: WriteOutcome): void {
    for (const listener of this.#listeners) listener(outcome);
  }
}
