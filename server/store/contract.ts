// What the store keeps, and the operations that cross to its worker thread.
import type { JsonArrays } from "./json-arrays.ts";

export interface StoreLocation {
  /** The folder of the embedded database. Not used when `database` is given. */
  readonly data: string;
  readonly database?: string;
}

/** Such as `bindings`. docs/storage.md lists them. */
export type RecordKind = string;

/** A put carries the record's JSON; a delete carries null. */
export type RecordWrite = readonly [kind: RecordKind, address: string, key: string, json: string | null];

export interface RecordText {
  readonly address: string;
  readonly key: string;
  readonly json: string;
}

/** Some of the records of a kind. */
export interface RecordPage {
  /** Each a `StoredRecord`. */
  readonly records: JsonArrays;
  /** Where the next page starts, unless this is the last. */
  readonly next?: number | undefined;
}

/** The digest HA1 values, in hex, of a password under one spelling of the user's name. */
export interface Credential {
  readonly username: string;
  readonly MD5: string;
  readonly "SHA-256": string;
}

export interface UserEntry {
  readonly kind: "user";
  readonly name: string;
  /** Tells this account from an earlier one of the same name. The oldest accounts have none. */
  readonly id?: string;
  readonly displayName?: string;
  readonly admin: boolean;
  readonly credentials: readonly Credential[];
}

export interface RoomEntry {
  readonly kind: "room";
  readonly name: string;
  readonly relay: boolean;
  readonly pin?: string;
  /** Each as `name/id`, or as the bare name of an account that has no id. */
  readonly owners?: readonly string[];
}

export type Entry = UserEntry | RoomEntry;

/** A field that is left out stays as it is, and null takes it away. */
export type EntryUpdate =
  | {
      readonly kind: "user";
      readonly displayName?: string | null;
      readonly admin?: boolean;
      readonly credentials?: readonly Credential[];
    }
  | { readonly kind: "room"; readonly pin?: string | null; readonly owners?: readonly string[] | null };

export interface TakenName {
  readonly kind: Entry["kind"];
  readonly name: string;
}

/** Apply `removed` first: a name in both lists was removed and then used again. */
export interface EntryChanges {
  readonly revision: number;
  readonly removed: readonly string[];
  readonly written: readonly Entry[];
}

/** Users and rooms. Each change is one transaction and raises the revision by one. */
export interface EntryStore {
  /** Revision 0 is before the first change, so it gives every entry. */
  changesSince(revision: number): Promise<EntryChanges>;
  findEntry(name: string): Promise<Entry | undefined>;
  takenNames(names: readonly string[]): Promise<TakenName[]>;
  /** Adds all of them, or else none and tells which names are in the way. */
  addEntries(entries: readonly Entry[]): Promise<TakenName[]>;
  /** Adds the entry only if its name is free and this is the first call ever for the occasion. */
  addEntryOnce(occasion: string, entry: Entry): Promise<boolean>;
  /** False if the name is no entry of that kind. */
  updateEntry(name: string, update: EntryUpdate): Promise<boolean>;
  setCredentials(name: string, credentials: readonly Credential[]): Promise<boolean>;
  /** Also removes the records and orders whose address is the name. */
  removeEntry(kind: Entry["kind"], name: string): Promise<boolean>;
}

/** Values that are decided once and then hold for the life of the installation. */
export interface FactStore {
  fact(name: string): Promise<string | undefined>;
  /** Keeps the proposal unless the fact is already decided, and gives the value that holds. */
  settleFact(name: string, proposal: string): Promise<string>;
}

export interface RecordOperations {
  /** The first page is at 0. */
  loadRecords(kind: RecordKind, page: number): Promise<RecordPage>;
  /** One transaction, with the effect of applying the writes in order. With none, it still needs a writable disk. */
  writeRecords(writes: readonly RecordWrite[]): Promise<void>;
  removeRecords(address: string): Promise<void>;
}

export interface OrderText {
  readonly id: number;
  readonly address: string;
  readonly json: string;
}

/** Changes that a command leaves for the server, which alone writes a user's records. */
export interface OrderOperations {
  /** False if there is no such user. */
  placeOrder(address: string, json: string): Promise<boolean>;
  /** The oldest first. */
  pendingOrders(): Promise<OrderText[]>;
  removeOrder(id: number): Promise<void>;
}

/** As `EntryStore`, but with the entries of `changesSince` as text. */
export interface EntryOperations extends Omit<EntryStore, "changesSince"> {
  changesSince(revision: number): Promise<Omit<EntryChanges, "written"> & { readonly written: JsonArrays }>;
}

export interface Operations extends EntryOperations, FactStore, RecordOperations, OrderOperations {
  open(location: StoreLocation): Promise<void>;
  close(): Promise<void>;
}

export interface Call {
  readonly id: number;
  readonly operation: keyof Operations;
  readonly parameters: readonly unknown[];
}

export type Reply = { readonly id: number; readonly value: unknown } | { readonly id: number; readonly error: string };

/** How a command tells the running servers that the store has changed. */
export interface CommandChannel {
  /** Resolves once every running server has caught up; at once if none runs. */
  announce(): Promise<void>;
  /** Makes this process a running server, until the function it resolves with is called. */
  follow(catchUp: () => Promise<void>): Promise<() => Promise<void>>;
}

/** How long a command waits for a running server. */
export const ANNOUNCE_TIMEOUT_MS = 15_000;
