// Whole tables, whatever they hold. Which there are is learnt by running the migrations, so no list can fall behind,
// and another program's tables in the same PostgreSQL database are left alone.
import { sql } from "../sql/kysely.ts";
import { chunksOf } from "../sql/chunks.ts";
import { openInMemory } from "../sql/embedded.ts";
import { migrate } from "../sql/migrations.ts";
import type { Database } from "../sql/schema.ts";

export type Row = readonly (string | number | null)[];

export interface Table {
  readonly table: string;
  readonly columns: readonly string[];
}

export const ROWS_AT_ONCE = 512;

/** An empty database in memory, as a migration leaves it, by default the last. */
export async function blankDatabase(migration?: string): Promise<Database> {
  const db = openInMemory();
  await migrate(db, migration);
  return db;
}

/** They tell who runs now, which is no part of the data. */
export const CLUSTER_TABLES = ["nodes", "leases"];

/** Of an embedded database, without the migrator's own and the cluster's. */
export async function tablesOf(db: Database): Promise<Table[]> {
  const omitted = sql.join(["migrations", "migrations_lock", ...CLUSTER_TABLES].map((name) => sql.lit(name)));
  const { rows } = await sql<{ owner: string; name: string }>`
    select t.name as owner, c.name from sqlite_master t, pragma_table_info(t.name) c
    where t.type = 'table' and t.name not in (${omitted}) and t.name not like 'sqlite%'
    order by t.rowid, c.cid`.execute(db);
  return [...new Set(rows.map(({ owner }) => owner))].map((table) => ({
    table,
    columns: rows.filter(({ owner }) => owner === table).map(({ name }) => name),
  }));
}

export async function tablesAt(migration?: string): Promise<Table[]> {
  const blank = await blankDatabase(migration);
  try {
    return await tablesOf(blank);
  } finally {
    await blank.destroy();
  }
}

function columnList({ columns }: Table): ReturnType<typeof sql.join> {
  return sql.join(columns.map((column) => sql.id(column)));
}

type NamedRow = Record<string, Row[number]>;

/** A few hundred at a time. With PostgreSQL, `db` must be a transaction. */
export async function* rowsOf(db: Database, table: Table, engine: "embedded" | "postgres"): AsyncGenerator<Row[]> {
  const [columns, name, limit] = [columnList(table), sql.table(table.table), sql.lit(ROWS_AT_ONCE)];
  if (engine === "postgres") await sql`declare whole no scroll cursor for select ${columns} from ${name}`.execute(db);
  for (let after = 0; ;) {
    const page =
      engine === "postgres"
        ? sql<NamedRow>`fetch ${limit} from whole`
        : sql<NamedRow>`select rowid as "#", ${columns} from ${name} where rowid > ${after} order by rowid limit ${limit}`;
    const { rows } = await page.execute(db);
    if (rows.length === 0) break;
    after = Number(rows.at(-1)?.["#"]);
    yield rows.map((row) => table.columns.map((column) => row[column] ?? null));
  }
  if (engine === "postgres") await sql`close whole`.execute(db);
}

export async function insertRows(db: Database, table: Table, rows: readonly Row[]): Promise<void> {
  for (const chunk of chunksOf(rows)) {
    const values = sql.join(chunk.map((row) => sql`(${sql.join(row)})`));
    await sql`insert into ${sql.table(table.table)} (${columnList(table)}) values ${values}`.execute(db);
  }
}

export interface Contents {
  readonly users: number;
  readonly rooms: number;
  readonly records: number;
}

export async function contentsOf(db: Database): Promise<Contents> {
  const { rows } = await sql<Record<keyof Contents, unknown>>`select
    (select count(*) from entries where kind = 'user') as users,
    (select count(*) from entries where kind = 'room') as rooms,
    (select count(*) from records) as records`.execute(db);
  return { users: Number(rows[0]?.users), rooms: Number(rows[0]?.rooms), records: Number(rows[0]?.records) };
}
