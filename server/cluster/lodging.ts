import type { RecordStore, StoredRecord } from "../../sip/index.ts";
import { partitionOf } from "./partition.ts";

/** No account's name begins so. */
const PREFIX = "~";

function addressIn(partition: number): string {
  for (let number = 0; ; number++) if (partitionOf(PREFIX + number) === partition) return PREFIX + number;
}

function unwrapped<T>(stored: StoredRecord<T>): StoredRecord<T> {
  if (!stored.address.startsWith(PREFIX)) return stored;
  const space = stored.key.indexOf(" ");
  return { address: stored.key.slice(0, space), key: stored.key.slice(space + 1), record: stored.record };
}

/**
 * A record must be loaded by the next owner of the partition that wrote it. So one under another partition's address,
 * as a call to a number is under its caller's, is kept under an address of this partition's own.
 */
export function lodging<T>(partition: number, store: RecordStore<T>): RecordStore<T> {
  let lodge: string | undefined;
  const placeOf = (address: string, key: string): [string, string] =>
    partitionOf(address) === partition ? [address, key] : [(lodge ??= addressIn(partition)), `${address} ${key}`];
  return {
    put: (address, key, record) => store.put(...placeOf(address, key), record),
    delete: (address, key) => store.delete(...placeOf(address, key)),
    load: async () => (await store.load()).map(unwrapped),
  };
}

/** For a lone server on a cluster's database: what a node lodged is read as it was given, and changed where it lies. */
export function findingLodged<T>(store: RecordStore<T>): RecordStore<T> {
  /** By lodged key. */
  const lodges = new Map<string, string>();
  const placeOf = (address: string, key: string): [string, string] => {
    const lodge = lodges.size === 0 ? undefined : lodges.get(`${address} ${key}`);
    return lodge === undefined ? [address, key] : [lodge, `${address} ${key}`];
  };
  return {
    put: (address, key, record) => store.put(...placeOf(address, key), record),
    delete: (address, key) => store.delete(...placeOf(address, key)),
    load: async () => {
      const stored = await store.load();
      for (const { address, key } of stored) if (address.startsWith(PREFIX)) lodges.set(key, address);
      return stored.map(unwrapped);
    },
  };
}
