import { randomBytes } from "node:crypto";
import { resolve } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import type { Entry, EntryStore, FactStore, RecordKind, RecordPage, RecordWrite, StoreLocation } from "./contract.ts";
import type { ServerChannel } from "./channel/channel.ts";
import { parseInto } from "./json-arrays.ts";
import { cannotOpen, channelOf } from "./location.ts";
import { StoreThread } from "./thread.ts";
import { WriteQueue, type Writes } from "./write-queue.ts";

export interface StoredRecord<T> {
  readonly address: string;
  readonly key: string;
  readonly record: T;
}

/**
 * JSON records under the name of a user or room. Writes apply in call order across all kinds,
 * resolve once they are durable and reject if they may not be.
 */
export interface RecordStore<T> {
  /** In no particular order, and with every earlier write applied. */
  load(): Promise<StoredRecord<T>[]>;
  put(address: string, key: string, record: T): Promise<void>;
  delete(address: string, key: string): Promise<void>;
}

/** JSON changes that commands leave for the server. */
export interface OrderStore<T> {
  /** False if there is no such user. */
  place(user: string, order: T): Promise<boolean>;
  /** The oldest first. */
  pending(): Promise<{ id: number; user: string; order: T }[]>;
  remove(id: number): Promise<void>;
}

export interface Store {
  readonly entries: EntryStore;
  readonly facts: FactStore;
  readonly commands: ServerChannel;
  readonly writes: Writes;
  records<T>(kind: RecordKind): RecordStore<T>;
  orders<T>(): OrderStore<T>;
  /** Removes the records of every kind under an address, in order with other writes. */
  removeRecords(address: string): Promise<void>;
  /** 32 random bytes, made on first use and kept. */
  secret(name: string): Promise<Buffer>;
  /** Finishes the writes that are waiting. */
  close(): Promise<void>;
}

/** With the key, it has to fit an index row of PostgreSQL even when every character is escaped. */
const LONGEST_ADDRESS = 200;

const CLOSE_TIMEOUT_MS = 2000;

const DISPLACED = "another Moim server took over the database while this one was cut off; stop this one";

export async function openStore({ data, database }: StoreLocation): Promise<Store> {
  const location = { data: resolve(data), database };
  const thread = new StoreThread();
  try {
    const [commands] = await Promise.all([channelOf(location), thread.call("open", location)]);
    return storeOn(thread, commands);
  } catch (error) {
    await thread.stop();
    throw cannotOpen(location, error);
  }
}

function storeOn(thread: StoreThread, commands: ServerChannel): Store {
  const queue = new WriteQueue((writes) =>
    commands.displaced ? Promise.reject(new Error(DISPLACED)) : thread.call("writeRecords", writes),
  );
  let closed: Promise<void> | undefined;

  function write(recordWrite: RecordWrite): Promise<void> {
    if (recordWrite[1].length > LONGEST_ADDRESS) return Promise.reject(new Error("the address is too long to store"));
    return queue.add(recordWrite);
  }

  async function close(): Promise<void> {
    try {
      // A database that has stopped answering does not take its leave either.
      await Promise.race([thread.call("close"), delay(CLOSE_TIMEOUT_MS, undefined, { ref: false })]);
    } finally {
      await thread.stop();
    }
  }

  return {
    commands,
    writes: queue,
    entries: {
      async changesSince(revision) {
        const changes = await thread.call("changesSince", revision);
        return { ...changes, written: parseInto<Entry>([], changes.written) };
      },
      findEntry: (name) => thread.call("findEntry", name),
      takenNames: (names) => thread.call("takenNames", names),
      addEntries: (entries) => thread.call("addEntries", entries),
      addEntryOnce: (occasion, entry) => thread.call("addEntryOnce", occasion, entry),
      updateEntry: (name, update) => thread.call("updateEntry", name, update),
      setCredentials: (name, credentials) => thread.call("setCredentials", name, credentials),
      removeEntry: (kind, name) => queue.inOrder(() => thread.call("removeEntry", kind, name)),
    },
    facts: {
      fact: (name) => thread.call("fact", name),
      settleFact: (name, proposal) => thread.call("settleFact", name, proposal),
    },
    records: <T>(kind: RecordKind): RecordStore<T> => ({
      load: () => queue.inOrder(() => load<T>(thread, kind)),
      put(address, key, record) {
        const json = jsonOf(record);
        return json === undefined
          ? Promise.reject(new Error("the record is not JSON"))
          : write([kind, address, key, json]);
      },
      delete: (address, key) => write([kind, address, key, null]),
    }),
    orders: <T>(): OrderStore<T> => ({
      place: (user, order) => thread.call("placeOrder", user, JSON.stringify(order)),
      async pending() {
        const rows = await thread.call("pendingOrders");
        return rows.map(({ id, address, json }) => ({ id, user: address, order: JSON.parse(json) as T }));
      },
      remove: (id) => thread.call("removeOrder", id),
    }),
    removeRecords: (address) => queue.inOrder(() => thread.call("removeRecords", address)),
    async secret(name) {
      return Buffer.from(await thread.call("settleFact", `secret:${name}`, randomBytes(32).toString("hex")), "hex");
    },
    close: () => (closed ??= queue.inOrder(close)),
  };
}

/** The store's thread reads each page while this one parses the last. */
async function load<T>(thread: StoreThread, kind: RecordKind): Promise<StoredRecord<T>[]> {
  const loaded: StoredRecord<T>[] = [];
  let page = await thread.call("loadRecords", kind, 0);
  while (page.next !== undefined) {
    const parse = async ({ records }: RecordPage): Promise<unknown> => parseInto(loaded, records);
    [page] = await Promise.all([thread.call("loadRecords", kind, page.next), parse(page)]);
  }
  return parseInto(loaded, page.records);
}

function jsonOf(record: unknown): string | undefined {
  try {
    return JSON.stringify(record);
  } catch {
    return undefined;
  }
}
