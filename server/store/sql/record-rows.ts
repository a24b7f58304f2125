// How writes become rows of the `records` table, for either engine.
import { createHash } from "node:crypto";
import type { RecordWrite } from "../contract.ts";
import type { RecordRow } from "./schema.ts";

/** Clients choose keys, and PostgreSQL cannot index more than 2,704 bytes. A character takes up to three. */
const LONGEST_INDEXED_KEY = 400;

/** Written and removed in one transaction, so that nobody ever sees it. */
export const PROBE: readonly RecordWrite[] = [
  ["probe", "", "", "null"],
  ["probe", "", "", null],
];

/** SQL that gives a row as the JSON of a `StoredRecord`. The address and key are already escaped for it. */
export const STORED_RECORD = `'{"address":"' || address || '","key":"' || coalesce(long_key, key) || '","record":' || record || '}'`;

/** Only the last write to a key matters, and the rest may then go in any order. */
export function outcomeOf(writes: readonly RecordWrite[]): { puts: RecordRow[]; deletes: RecordRow[] } {
  const puts: RecordRow[] = [];
  const deletes: RecordRow[] = [];
  const decided = new Set<string>();
  for (const write of writes.toReversed()) {
    const row = rowOf(write);
    const identity = `${row.kind}\n${row.address}\n${row.key}`;
    if (decided.has(identity)) continue;
    decided.add(identity);
    (write[3] === null ? deletes : puts).push(row);
  }
  return { puts, deletes };
}

export function rowOf([kind, address, wholeKey, json]: RecordWrite): RecordRow {
  const key = escaped(wholeKey);
  const long = key.length > LONGEST_INDEXED_KEY;
  return {
    address: escaped(address),
    kind,
    // No escaped text starts with a bare quote, so a digest cannot be taken for a key.
    key: long ? `"${createHash("sha256").update(key).digest("hex")}` : key,
    long_key: long ? key : null,
    record: json ?? "",
  };
}

/** As inside a JSON string, since SQL text holds neither NUL nor a lone surrogate. */
export function escaped(text: string): string {
  return JSON.stringify(text).slice(1, -1);
}

export function unescaped(text: string): string {
  return text.includes("\\") ? String(JSON.parse(`"${text}"`)) : text;
}
