import type { RecordStore } from "../../../sip/index.ts";
import type { Lease } from "../membership.ts";
import { partitionOf } from "../partition.ts";
import type { PartitionRecord, Term } from "./database.ts";
import { leaseEnded, type FencedWriter } from "./writer.ts";

/** As in the store: with its key, an address has to fit an index row. */
const LONGEST_ADDRESS = 200;

/** In order. The tenant has the lease while it is serving or vacating. */
export type Stage = "granted" | "loaded" | "serving" | "vacating" | "flushing" | "vacated" | "ended";

/** A lease of this node's, from its grant to its end. It never goes back a stage. */
export class Holding implements Lease {
  readonly partition: number;
  readonly epoch: number;
  stage: Stage = "granted";
  readonly #writer: FencedWriter;
  readonly #unread = new Map<string, PartitionRecord[]>();
  readonly #read = new Set<string>();
  readonly #removedWhileLoading = new Set<string>();

  constructor({ partition, epoch }: Term, writer: FencedWriter) {
    this.partition = partition;
    this.epoch = epoch;
    this.#writer = writer;
  }

  get isWithTenant(): boolean {
    return this.stage === "serving" || this.stage === "vacating";
  }

  fill(records: readonly PartitionRecord[]): void {
    if (this.stage !== "granted") return;
    this.stage = "loaded";
    for (const record of records) {
      if (record.partition !== this.partition || this.#removedWhileLoading.has(record.address)) continue;
      if (this.#unread.get(record.kind)?.push(record) === undefined) this.#unread.set(record.kind, [record]);
    }
    this.#removedWhileLoading.clear();
  }

  /** Keeps from the tenant what was read before a user or room was removed. */
  omit(address: string): void {
    if (this.stage === "granted") this.#removedWhileLoading.add(address);
    for (const [kind, records] of this.#unread) {
      const others = records.filter((record) => record.address !== address);
      this.#unread.set(kind, others);
    }
  }

  records<T>(kind: string): RecordStore<T> {
    return {
      load: async () => {
        if (this.#read.has(kind)) throw new Error(`the ${kind} of partition ${this.partition} were already loaded`);
        const records = this.#unread.get(kind) ?? [];
        this.#read.add(kind);
        this.#unread.delete(kind);
        return records.map(({ address, key, json }) => ({ address, key, record: JSON.parse(json) as T }));
      },
      put: async (address, key, record) => {
        const json = JSON.stringify(record) as string | undefined;
        if (json === undefined) throw new Error("the record is not JSON");
        await this.#write(kind, address, key, json);
      },
      delete: (address, key) => this.#write(kind, address, key, null),
    };
  }

  #write(kind: string, address: string, key: string, json: string | null): Promise<void> {
    if (!this.isWithTenant) return Promise.reject(leaseEnded(this));
    if (address.length > LONGEST_ADDRESS) return Promise.reject(new Error("the address is too long to store"));
    if (partitionOf(address) !== this.partition) {
      return Promise.reject(new Error(`the address is not in partition ${this.partition}`));
    }
    return this.#writer.write(this, [kind, address, key, json]);
  }
}
