// The tables as the latest migration leaves them.
import type { Kysely } from "kysely";
import type { Entry, OrderText, RecordKind } from "../contract.ts";

export interface EntryRow {
  name: string;
  kind: Entry["kind"];
  /** JSON: the entry without its name and kind. */
  details: string;
  revision: number;
}

export interface RecordRow {
  address: string;
  kind: RecordKind;
  key: string;
  /** The whole key, where `key` is only its digest. */
  long_key: string | null;
  record: string;
}

export interface Tables {
  migrations: { name: string };
  facts: { name: string; value: string };
  revision: { latest: number };
  entries: EntryRow;
  removals: { name: string; revision: number };
  records: RecordRow;
  orders: OrderText;
  /** `details` is JSON, and `beat_at` is in milliseconds by the database's clock. */
  nodes: { id: string; name: string; details: string; draining: 0 | 1; beat: number; beat_at: number };
  /** `attempt` fences off the owner's own writes that it has given up on. */
  leases: { partition: number; epoch: number; owner: string | null; attempt: number };
}

export type Database = Kysely<Tables>;
