// One set of migrations for both engines. A released migration never changes: add another.
import type { Kysely, Migration } from "kysely";
import { Migrator, PostgresAdapter, sql } from "./kysely.ts";
import type { Database } from "./schema.ts";

/**
 * `partitionOf` for an address as it is stored, with the escapes of a JSON string. PostgreSQL's own JSON refuses NUL
 * and lone surrogates, so the escapes become those of bytea. Node hashes a lone surrogate as U+FFFD.
 */
const PARTITION_FUNCTION = String.raw`
  create or replace function moim_partition(address text) returns integer
  language plpgsql immutable strict parallel safe set standard_conforming_strings = on as $$
  begin
    if strpos(address, '\') > 0 then
      address := replace(replace(address, '\\', '\134'), '\"', '"');
      address := replace(replace(replace(address, '\b', '\010'), '\t', '\011'), '\n', '\012');
      address := replace(replace(address, '\f', '\014'), '\r', '\015');
      for code in 0..31 loop
        address := replace(address, '\u' || lpad(to_hex(code), 4, '0'), '\0' || code / 8 || code % 8);
      end loop;
      address := regexp_replace(address, '\\ud...', '\\357\\277\\275', 'g');
    end if;
    return get_byte(decode(md5(decode(address, 'escape')), 'hex'), 0) % 64;
  end $$`;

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
  "0003-nodes-and-leases": {
    async up(db: Kysely<unknown>): Promise<void> {
      await db.schema
        .createTable("nodes")
        .addColumn("id", "text", (column) => column.notNull().primaryKey())
        .addColumn("name", "text", (column) => column.notNull().unique())
        .addColumn("details", "text", (column) => column.notNull())
        .addColumn("draining", "integer", (column) => column.notNull())
        .addColumn("beat", "bigint", (column) => column.notNull())
        .addColumn("beat_at", "double precision", (column) => column.notNull())
        .execute();
      await db.schema
        .createTable("leases")
        .addColumn("partition", "integer", (column) => column.notNull().primaryKey())
        .addColumn("epoch", "bigint", (column) => column.notNull().defaultTo(0))
        .addColumn("owner", "text")
        .addColumn("attempt", "integer", (column) => column.notNull().defaultTo(0))
        .execute();
      const partitions = Array.from({ length: 64 }, (_, partition) => sql`(${sql.lit(partition)})`);
      await sql`insert into leases ("partition") values ${sql.join(partitions)}`.execute(db);
      if (!(db.getExecutor().adapter instanceof PostgresAdapter)) return;
      await sql.raw(PARTITION_FUNCTION).execute(db);
      await sql`create index records_by_partition on records (moim_partition(address))`.execute(db);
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
