import { CompiledQuery, type Compilable } from "kysely";
import type { RecordOperations, RecordWrite } from "../contract.ts";
import { chunksOf } from "./chunks.ts";
import { escaped, outcomeOf, rowOf, unescaped } from "./record-rows.ts";
import type { Database, RecordRow } from "./schema.ts";

/** Written and removed in one transaction, so that nobody ever sees it. */
const PROBE: RecordWrite = ["probe", "", "", "null"];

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
      const rows = await db
        .selectFrom("records")
        .select(["address", "key", "long_key", "record"])
        .where("kind", "=", kind)
        .execute();
      return rows.map((row) => ({
        address: unescaped(row.address),
        key: unescaped(row.long_key ?? row.key),
        json: row.record,
      }));
    },

    async writeRecords(writes) {
      const { puts, deletes } = outcomeOf(writes);
      await db.transaction().execute(async (transaction) => {
        for (const rows of chunksOf(deletes)) await transaction.executeQuery(remove(rows));
        for (const rows of chunksOf(puts)) await transaction.executeQuery(upsert(rows));
        if (writes.length > 0) return;
        for (const statement of [upsert, remove]) await transaction.executeQuery(statement([rowOf(PROBE)]));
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
): (rows: RecordRow[]) => CompiledQuery {
  const statements = new Map<number, string>();
  return (rows) => {
    const sql = statements.get(rows.length) ?? build(rows).compile().sql;
    statements.set(rows.length, sql);
    const parameters: (string | null)[] = [];
    for (const row of rows) parameters.push(...parametersOf(row));
    return CompiledQuery.raw(sql, parameters);
  };
}
