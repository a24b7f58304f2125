// Records in PostgreSQL, where each statement is a round trip and so carries many rows.
import type { Compilable, CompiledQuery as Query } from "kysely";
import { CompiledQuery, sql } from "./kysely.ts";
import type { RecordOperations } from "../contract.ts";
import { jsonArraysOf } from "../json-arrays.ts";
import { chunksOf } from "./chunks.ts";
import { escaped, outcomeOf, PROBE, rowOf, STORED_RECORD } from "./record-rows.ts";
import type { Database, RecordRow } from "./schema.ts";

export function recordOperations(db: Database): RecordOperations {
  const upsert = compiledPerSize(
    (rows) =>
      db
        .insertInto("records")
        .values(rows)
        .onConflict((conflict) =>
          conflict.columns(["address", "kind", "key"]).doUpdateSet((row) => ({ record: row.ref("excluded.record") })),
        ),
    (row) => [row.address, row.kind, row.key, row.long_key, row.record],
  );
  const remove = compiledPerSize(
    (rows) =>
      db
        .deleteFrom("records")
        .where((where) => where.or(rows.map(({ address, kind, key }) => where.and({ address, kind, key })))),
    (row) => [row.address, row.kind, row.key],
  );

  return {
    async loadRecords(kind) {
      const json = sql.raw<string>(STORED_RECORD).as("json");
      const rows = await db.selectFrom("records").select(json).where("kind", "=", kind).execute();
      return { records: jsonArraysOf(rows.map((row) => row.json)) };
    },

    async writeRecords(writes) {
      const { puts, deletes } = outcomeOf(writes);
      await db.transaction().execute(async (transaction) => {
        for (const rows of chunksOf(deletes)) await transaction.executeQuery(remove(rows));
        for (const rows of chunksOf(puts)) await transaction.executeQuery(upsert(rows));
        if (writes.length > 0) return;
        for (const write of PROBE)
          await transaction.executeQuery((write[3] === null ? remove : upsert)([rowOf(write)]));
      });
    },

    async removeRecords(address) {
      await db.deleteFrom("records").where("address", "=", escaped(address)).execute();
    },
  };
}

/** Building SQL costs more than running it, so each size of statement is built once and given new values. */
function compiledPerSize(
  build: (rows: RecordRow[]) => Compilable,
  parametersOf: (row: RecordRow) => (string | null)[],
): (rows: RecordRow[]) => Query {
  const statements = new Map<number, string>();
  return (rows) => {
    const text = statements.get(rows.length) ?? build(rows).compile().sql;
    statements.set(rows.length, text);
    const parameters: (string | null)[] = [];
    for (const row of rows) parameters.push(...parametersOf(row));
    return CompiledQuery.raw(text, parameters);
  };
}
