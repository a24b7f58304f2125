import type { RecordStore } from "../../sip/index.ts";

/** The sizes of the main tables. */
export interface Census {
  readonly bindings: number;
  readonly publications: number;
  readonly subscriptions: number;
  /** Those that end here: of subscriptions, and of calls with rooms. */
  readonly dialogs: number;
  readonly transactions: number;
  /** Answered calls that go through the proxy. */
  readonly proxiedCalls: number;
  /** Calls between two parties whose media goes through this server, ringing ones included. */
  readonly anchoredCalls: number;
  /** Those in use: with a call, or with a meeting that waits for someone who was cut off. */
  readonly rooms: number;
  /** Calls with rooms, whether ringing, waiting or in. */
  readonly participants: number;
  /** Under way. */
  readonly recordings: number;
}

/** A store that knows how many records it has. */
export class CountedRecords<T> implements RecordStore<T> {
  readonly #store: RecordStore<T>;
  readonly #keys: Set<string>;

  constructor(store: RecordStore<T>, keys: Set<string>) {
    this.#store = store;
    this.#keys = keys;
  }

  async load(): ReturnType<RecordStore<T>["load"]> {
    const records = await this.#store.load();
    for (const { address, key } of records) this.#keys.add(`${address} ${key}`);
    return records;
  }

  async put(address: string, key: string, record: T): Promise<void> {
    await this.#store.put(address, key, record);
    this.#keys.add(`${address} ${key}`);
  }

  /** What has lapsed is gone from memory even if the store cannot be told. */
  delete(address: string, key: string): Promise<void> {
    return this.#store.delete(address, key).finally(() => this.#keys.delete(`${address} ${key}`));
  }
}
