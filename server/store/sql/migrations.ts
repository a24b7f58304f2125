// One set of migrations for both engines. A released migration never changes: add another.
import { Migrator, sql, type Kysely, type Migration } from "kysely";
import type { Database } from "./schema.ts";

const migrations: Record<string, Migration> = {
  "0001-accounts-rooms-and-records": {
    async up(db: Kysely<unknown>): Promise<void> {
      await db.schema
        .createTable("facts")
        .addColumn("name", "text", (column) => column.notNull().primaryKey())
        .addColumn("value", "text", (column) => column.notNull())
        .execute();
      await db.schema
        .createTable("revision")
        .addColumn("latest", "integer", (column) => column.notNull())
        .execute();
      await sql`insert into revision (latest) values (0)`.execute(db);
      await db.schema
        .createTable("entries")
        .addColumn("name", "text", (column) => column.notNull().primaryKey())
        .addColumn("kind", "text", (column) => column.notNull())
        .addColumn("details", "text", (column) => column.notNull())
        .addColumn("revision", "integer", (column) => column.notNull())
        .execute();
      await db.schema.createIndex("entries_by_revision").on("entries").column("revision").execute();
      await db.schema
        .createTable("removals")
        .addColumn("name", "text", (column) => column.notNull().primaryKey())
        .addColumn("revision", "integer", (column) => column.notNull())
        .execute();
      await db.schema
        .createTable("records")
        .addColumn("address", "text", (column) => column.notNull())
        .addColumn("kind", "text", (column) => column.notNull())
        .addColumn("key", "text", (column) => column.notNull())
        .addColumn("long_key", "text")
        .addColumn("record", "text", (column) => column.notNull())
        .addPrimaryKeyConstraint("records_by_address", ["address", "kind", "key"])
        .execute();
    },
  },
  "0002-orders": {
    async up(db: Kysely<unknown>): Promise<void> {
      await db.schema
        .createTable("orders")
        .addColumn("id", "integer", (column) => column.notNull().primaryKey())
        .addColumn("address", "text", (column) => column.notNull())
        .addColumn("json", "text", (column) => column.notNull())
        .execute();
    },
  },
};

export class NewerData extends Error {
  constructor(evidence: string) {
    super(`a newer version of Moim wrote this data (${evidence}); upgrade Moim to use it`);
  }
}

export function refuseUnknownMigration(name: string): void {
  if (!Object.hasOwn(migrations, name)) throw new NewerData(`migration ${name}`);
}

/** Only reads, and rejects data that a later version has migrated. */
export async function needsMigration(db: Database): Promise<boolean> {
  return (await appliedMigrations(db)).length < Object.keys(migrations).length;
}

/** The oldest first. Rejects data that a later version has migrated. */
export async function appliedMigrations(db: Database): Promise<string[]> {
  try {
    const names = (await db.selectFrom("migrations").select("name").execute()).map(({ name }) => name).sort();
    for (const name of names) refuseUnknownMigration(name);
    return names;
  } catch (error) {
    if (isMissingTable(error)) return [];
    throw error;
  }
}

function isMissingTable(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  return ("code" in error && error.code === "42P01") || error.message.includes("no such table");
}

/** As far as `last`, or else all the way. */
export async function migrate(db: Database, last?: string): Promise<void> {
  const migrator = new Migrator({
    db,
    provider: { getMigrations: () => Promise.resolve(migrations) },
    migrationTableName: "migrations",
    migrationLockTableName: "migrations_lock",
  });
  const { error } = await (last === undefined ? migrator.migrateToLatest() : migrator.migrateTo(last));
  if (error !== undefined) throw error;
}
