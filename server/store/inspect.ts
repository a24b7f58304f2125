// The state of a database, found without changing it.
import { sql } from "./sql/kysely.ts";
import { appliedMigrations, needsMigration } from "./sql/migrations.ts";
import type { Database } from "./sql/schema.ts";

export { NewerData } from "./sql/migrations.ts";

export interface Condition {
  readonly schema: "none" | "older" | "current";
}

export interface PostgresCondition extends Condition {
  readonly version: string;
  readonly bytes: number;
  readonly readOnly: boolean;
  readonly durable: boolean;
  readonly mayCreate: boolean;
  /** Those of Moim's tables that the role cannot both read and change. */
  readonly unwritable: readonly string[];
}

async function schemaOf(db: Database): Promise<Condition["schema"]> {
  if ((await appliedMigrations(db)).length === 0) return "none";
  return (await needsMigration(db)) ? "older" : "current";
}

/** Rejects if the file is damaged. */
export async function inspectEmbedded(folder: string): Promise<Condition> {
  const db = (await import("./sql/embedded.ts")).glanceAtEmbedded(folder);
  try {
    const schema = await schemaOf(db);
    const { rows } = await sql<{ quick_check: string }>`select * from pragma_quick_check(1)`.execute(db);
    if (rows[0]?.quick_check !== "ok") throw new Error("the file is damaged");
    return { schema };
  } finally {
    await db.destroy();
  }
}

export async function inspectPostgres(url: string): Promise<PostgresCondition> {
  const { readPostgres, requireUnicode } = await import("./sql/postgres.ts");
  const { CLUSTER_TABLES, tablesAt } = await import("./backup/tables.ts");
  const tables = [...(await tablesAt()).map(({ table }) => table), ...CLUSTER_TABLES];
  const db = readPostgres(url);
  try {
    await requireUnicode(db);
    const { rows } = await sql<Omit<PostgresCondition, "schema">>`select
      split_part(current_setting('server_version'), ' ', 1) as version,
      pg_database_size(current_database())::float8 as bytes,
      current_setting('transaction_read_only') = 'on' as "readOnly",
      current_setting('fsync') = 'on' and current_setting('synchronous_commit') <> 'off' as durable,
      coalesce(has_schema_privilege(current_schema(), 'create'), false) as "mayCreate",
      array(
        select distinct name from unnest(${tables}::text[]) name, unnest('{select,insert,update,delete}'::text[]) verb
        where not has_table_privilege(to_regclass(name), verb) order by name
      ) as unwritable`.execute(db);
    if (rows[0] === undefined) throw new Error("it gives no answer");
    return { ...rows[0], schema: await schemaOf(db) };
  } finally {
    await db.destroy();
  }
}
