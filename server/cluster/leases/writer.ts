import type { Clock } from "../../../sip/index.ts";
import type { RecordWrite } from "../../store/contract.ts";
import { WriteQueue, type Writes } from "../../store/write-queue.ts";
import type { LeaseDatabase, Term } from "./database.ts";

export function leaseEnded({ partition }: Term): Error {
  return new Error(`this node no longer owns partition ${partition}`);
}

/** One group commit for all of a node's partitions, in which a lease that has ended fails only its own writes. */
export class FencedWriter {
  readonly #database: LeaseDatabase;
  readonly #onRefused: () => void;
  readonly #queue: WriteQueue;
  readonly #terms = new WeakMap<RecordWrite, Term>();
  readonly #ended = new WeakSet<Term>();
  #attempt = 0;

  constructor(database: LeaseDatabase, clock: Clock, monotonic: () => number, onRefused: () => void) {
    this.#database = database;
    this.#onRefused = onRefused;
    this.#queue = new WriteQueue(
      (writes) => this.#commit(writes),
      monotonic,
      (delay, action) => clock.after(delay, action),
    );
  }

  get writes(): Writes {
    return this.#queue;
  }

  /** Terms are told apart by identity. */
  write(term: Term, write: RecordWrite): Promise<void> {
    this.#terms.set(write, term);
    return this.#queue.add(write).then(() => {
      if (this.#ended.has(term)) throw leaseEnded(term);
    });
  }

  sweep(address: string, term: Term | undefined): Promise<void> {
    return this.#queue.inOrder(() => this.#database.sweep(address, term));
  }

  /** Resolves when every write so far has succeeded or failed. */
  flush(): Promise<void> {
    return this.#queue.inOrder(() => Promise.resolve());
  }

  async #commit(writes: readonly RecordWrite[]): Promise<void> {
    const byTerm = new Map<Term, RecordWrite[]>();
    for (const write of writes) {
      const term = this.#terms.get(write);
      if (term === undefined) throw new Error("a write has no lease");
      if (byTerm.get(term)?.push(write) === undefined) byTerm.set(term, [write]);
    }
    const groups = [...byTerm].map(([{ partition, epoch }, own]) => ({ partition, epoch, writes: own }));
    const held = await this.#database.write(groups, this.#attempt).catch((error: unknown) => {
      this.#attempt++;
      throw error;
    });
    const refused = [...byTerm.keys()].filter((_, index) => held[index] !== true);
    for (const term of refused) this.#ended.add(term);
    if (refused.length > 0) this.#onRefused();
  }
}
