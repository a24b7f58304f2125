import type { StoreLocation } from "../contract.ts";
import { cannotOpen } from "../location.ts";
import { appliedMigrations } from "../sql/migrations.ts";
import { readDatabase } from "../sql/open.ts";
import type { Database } from "../sql/schema.ts";
import { encode } from "./format.ts";
import { contentsOf, rowsOf, tablesAt, type Contents, type Row, type Table } from "./tables.ts";

/** Gives `save` the text of one consistent snapshot. It only reads, so older data is not migrated. */
export async function backUp(
  location: StoreLocation,
  save: (text: AsyncIterable<string>) => Promise<void>,
): Promise<Contents> {
  const engine = location.database === undefined ? "embedded" : "postgres";
  const db = await opened(location);
  try {
    const created = new Date().toISOString();
    const reading = db.transaction().setIsolationLevel("repeatable read").setAccessMode("read only");
    return await reading.execute(async (snapshot) => {
      const migration = await lastMigration(snapshot);
      const tables = await tablesAt(migration);
      async function* lines(): AsyncGenerator<readonly (Table | Row)[]> {
        for (const table of tables) {
          yield [table];
          yield* rowsOf(snapshot, table, engine);
        }
      }
      const contents = await contentsOf(snapshot);
      await save(encode({ created, migration }, lines()));
      return contents;
    });
  } finally {
    await db.destroy();
  }
}

async function lastMigration(db: Database): Promise<string> {
  const last = (await appliedMigrations(db)).at(-1);
  if (last === undefined) throw new Error("Moim has never stored anything there");
  return last;
}

async function opened(location: StoreLocation): Promise<Database> {
  let db: Database | undefined;
  try {
    await lastMigration((db = await readDatabase(location)));
    return db;
  } catch (error) {
    await db?.destroy();
    throw cannotOpen(location, error);
  }
}
