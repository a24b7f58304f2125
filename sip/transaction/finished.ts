import type { Clock } from "../clock.ts";
import type { Flow } from "../transport/flow.ts";
import { Chains, hashOfText } from "../chains.ts";
import { placeFor } from "./shelf.ts";
import { TRANSACTION_TIMEOUT } from "./timers.ts";

/** What a transaction has taken of some limit. */
export interface Charge {
  release(): void;
}

/** Those that finish within this many milliseconds share a timer, and so last until the latest of them ends. */
const BATCH_SPAN = 100;

/** Its key and its outcome lie outside the heap, where the garbage collector neither copies nor visits them. */
export class Finished {
  readonly hash: number;
  neighbour: Finished | undefined;
  readonly flow: Flow;
  readonly charge: Charge | undefined;
  readonly #shelf: Buffer;
  readonly #start: number;
  readonly #keyEnd: number;
  readonly #end: number;

  constructor(key: string, outcome: Buffer, flow: Flow, charge: Charge | undefined) {
    const keyBytes = Buffer.byteLength(key);
    const { shelf, start } = placeFor(keyBytes + outcome.length);
    this.hash = hashOfText(key);
    this.flow = flow;
    this.charge = charge;
    this.#shelf = shelf;
    this.#start = start;
    this.#keyEnd = start + keyBytes;
    this.#end = this.#keyEnd + outcome.length;
    shelf.write(key, start);
    shelf.set(outcome, this.#keyEnd);
  }

  get key(): string {
    return this.#shelf.toString("utf8", this.#start, this.#keyEnd);
  }

  get outcome(): Buffer {
    return this.#shelf.subarray(this.#keyEnd, this.#end);
  }
}

interface Batch {
  readonly members: Finished[];
  readonly openedAt: number;
  /** From its first member's finishing to its last's. */
  span: number;
}

/** Server transactions that only wait for Timer J or L. At a busy server these are nearly all that there are. */
export class FinishedTransactions {
  readonly #clock: Clock;
  readonly #table = new Chains<Finished>();
  readonly #batches = new Set<Batch>();
  #open: Batch | undefined;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  get size(): number {
    return this.#table.size;
  }

  find(key: string): Finished | undefined {
    const hash = hashOfText(key);
    let found = this.#table.first(hash);
    while (found !== undefined && (found.hash !== hash || found.key !== key)) found = found.neighbour;
    return found;
  }

  add(finished: Finished): void {
    const now = this.#clock.now();
    let batch = this.#open;
    // The clock can be set back.
    if (batch === undefined || now < batch.openedAt + batch.span || now > batch.openedAt + BATCH_SPAN) {
      batch = this.#newBatch(now);
    }
    batch.span = now - batch.openedAt;
    batch.members.push(finished);
    this.#table.add(finished);
  }

  clear(): void {
    this.#open = undefined;
    for (const batch of this.#batches) this.#end(batch);
  }

  #newBatch(openedAt: number): Batch {
    const batch: Batch = { members: [], openedAt, span: 0 };
    this.#batches.add(batch);
    this.#clock.after(TRANSACTION_TIMEOUT, () => {
      if (this.#open === batch) this.#open = undefined;
      if (batch.span === 0) this.#end(batch);
      else this.#clock.after(batch.span, () => this.#end(batch));
    });
    return (this.#open = batch);
  }

  #end(batch: Batch): void {
    if (!this.#batches.delete(batch)) return;
    for (const finished of batch.members) {
      this.#table.delete(finished);
      finished.charge?.release();
    }
  }
}
