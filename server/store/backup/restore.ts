import { isDeepStrictEqual } from "node:util";
import { sql } from "../sql/kysely.ts";
import { AlreadyServed } from "../channel/channel.ts";
import type { StoreLocation } from "../contract.ts";
import { cannotOpen, channelOf, placeOf } from "../location.ts";
import { migrate } from "../sql/migrations.ts";
import { openDatabase } from "../sql/open.ts";
import type { Database } from "../sql/schema.ts";
import { advanceSubscriptions, dropCalls } from "./dialogs.ts";
import { damagedAt, decode, type Header } from "./format.ts";
import {
  blankDatabase,
  contentsOf,
  insertRows,
  ROWS_AT_ONCE,
  rowsOf,
  tablesOf,
  type Contents,
  type Row,
  type Table,
} from "./tables.ts";

/** A backup that has been read to its end, checked and migrated, in memory. */
export interface LoadedBackup {
  readonly created: string;
  readonly contents: Contents;
  /** All or nothing. Data that is already there is an error, unless it is to be replaced. */
  restoreTo(location: StoreLocation, options: { readonly replace: boolean }): Promise<void>;
  close(): Promise<void>;
}

export async function loadBackup(bytes: AsyncIterable<Buffer>): Promise<LoadedBackup> {
  const lines = decode(bytes);
  const { created, migration } = (await lines.next()).value as Header;
  const db = await blankDatabase(migration);
  try {
    await fill(db, lines as AsyncIterable<Table | Row>);
    await migrate(db);
    await dropCalls(db);
    await advanceSubscriptions(db, Date.now() - Date.parse(created));
    return {
      created,
      contents: await contentsOf(db),
      restoreTo: (location, { replace }) => restore(db, location, replace),
      close: () => db.destroy(),
    };
  } catch (error) {
    await db.destroy();
    throw error;
  }
}

async function fill(db: Database, lines: AsyncIterable<Table | Row>): Promise<void> {
  const awaited = await tablesOf(db);
  await empty(db, awaited);
  let table: Table | undefined;
  let rows: Row[] = [];
  let number = 1;
  async function flush(): Promise<void> {
    if (table === undefined) return;
    await insertRows(db, table, rows).catch((cause: unknown) => {
      throw new Error(`the file is damaged at or before line ${number}`, { cause });
    });
    rows = [];
  }

  for await (const line of lines) {
    number++;
    if ("table" in line) {
      await flush();
      table = awaited.shift();
      if (!isDeepStrictEqual(line, table)) throw damagedAt(number);
    } else {
      if (line.length !== table?.columns.length) throw damagedAt(number);
      if (rows.push(line) === ROWS_AT_ONCE) await flush();
    }
  }
  await flush();
  if (awaited[0] !== undefined) throw new Error(`the file lacks the table ${awaited[0].table}`);
}

async function empty(db: Database, tables: readonly Table[]): Promise<void> {
  for (const { table } of tables.toReversed()) await sql`delete from ${sql.table(table)}`.execute(db);
}

/**
 * The backup may come from a database whose epochs were further on. They rise far less often than once a second,
 * so the time in seconds is beyond them all.
 */
async function endLeases(db: Database): Promise<void> {
  const seconds = sql.lit(Math.floor(Date.now() / 1000));
  await db.deleteFrom("nodes").execute();
  await db
    .updateTable("leases")
    .set({ owner: null, attempt: 0, epoch: sql`case when epoch < ${seconds} then ${seconds} else epoch + 1 end` })
    .execute();
}

async function restore(source: Database, location: StoreLocation, replace: boolean): Promise<void> {
  const target = await openDatabase(location, { patient: true }).catch((error: unknown) => {
    throw cannotOpen(location, error);
  });
  let release: (() => Promise<void>) | undefined;
  try {
    // Standing in for the server keeps one from starting half-way.
    release = await (await channelOf(location)).follow(() => Promise.resolve());
    await target.transaction().execute(async (transaction) => {
      // Commands take their turns on this row.
      await sql`update revision set latest = latest`.execute(transaction);
      if (!replace && Object.values(await contentsOf(transaction)).some((count) => count > 0)) {
        throw new Error(`Cannot restore: ${placeOf(location)} is not empty. To discard what it holds, add --replace.`);
      }
      const tables = await tablesOf(source);
      await empty(transaction, tables);
      for (const table of tables) {
        for await (const rows of rowsOf(source, table, "embedded")) await insertRows(transaction, table, rows);
      }
      await endLeases(transaction);
    });
  } catch (error) {
    if (!(error instanceof AlreadyServed)) throw error;
    const advice =
      location.database === undefined ? "Stop it first." : "Stop it first, and every node if it is a cluster.";
    throw new Error(`Cannot restore: a server is running on ${placeOf(location)}. ${advice}`, { cause: error });
  } finally {
    await release?.();
    await target.destroy();
  }
}
