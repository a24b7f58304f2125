// The durable copy of the server's state, in an embedded database or in PostgreSQL.
// It is read at start-up and written before each 2xx; no request waits on a query.
export type {
  Credential,
  Entry,
  EntryChanges,
  EntryUpdate,
  RecordKind,
  RoomEntry,
  StoreLocation,
  TakenName,
  UserEntry,
} from "./contract.ts";
export { openStore, type OrderStore, type RecordStore, type Store, type StoredRecord } from "./store.ts";
export type { Writes } from "./write-queue.ts";
