import type { Socket } from "node:net";
import { Kysely, PostgresDialect, sql } from "./kysely.ts";
import pg from "pg";
import { MIGRATION_LOCK } from "./locks.ts";
import { migrate, needsMigration } from "./migrations.ts";
import type { Database, Tables } from "./schema.ts";

/** A write may wait once for a connection and once for an answer, and a phone gives up after 32 s. */
const PATIENCE_MS = 5000;

function poolFor(url: string): pg.Pool {
  const pool = new pg.Pool({
    connectionString: url,
    application_name: "moim",
    max: 2,
    connectionTimeoutMillis: PATIENCE_MS,
    keepAlive: true,
    keepAliveInitialDelayMillis: 10_000,
  });
  // A lost connection fails the query that was using it, and the pool makes a new one for the next.
  pool.on("error", () => undefined);
  pool.on("connect", (client) => client.on("error", () => undefined));
  return pool;
}

function over(pool: pg.Pool): Database {
  return new Kysely<Tables>({ dialect: new PostgresDialect({ pool }) });
}

/** Neither checks nor migrates it, and lets a query take as long as it needs. */
export function readPostgres(url: string): Database {
  return over(poolFor(url));
}

/** Unless `patient`, a query fails when the database falls silent. A migration may always take its time. */
export async function openPostgres(url: string, patient: boolean): Promise<Database> {
  const pool = poolFor(url);
  const db = over(pool);
  let mayWait = patient;
  // pg's own query timeout would return a connection to the pool with its transaction still open.
  pool.on("connect", (client) => {
    const socket = socketOf(client);
    socket.on("timeout", () => socket.destroy(new Error("the database does not answer")));
  });
  pool.on("acquire", (client) => socketOf(client).setTimeout(mayWait ? 0 : PATIENCE_MS));
  pool.on("release", (_error, client) => socketOf(client).setTimeout(0));
  try {
    await requireUnicode(db);
    if (await needsMigration(db)) {
      mayWait = true;
      await migrateInTurn(db);
      mayWait = patient;
    }
    return db;
  } catch (error) {
    await db.destroy();
    throw error;
  }
}

/** Kysely makes its own tables before it locks, and servers that start together would trip over each other there. */
function migrateInTurn(db: Database): Promise<void> {
  return db.connection().execute(async (connection) => {
    await sql`select pg_advisory_lock(${MIGRATION_LOCK})`.execute(connection);
    // After a failure, closing the database lets go of the lock.
    if (await needsMigration(db)) await migrate(db);
    await sql`select pg_advisory_unlock(${MIGRATION_LOCK})`.execute(connection);
  });
}

function socketOf(client: pg.PoolClient): Socket {
  return (client as unknown as pg.Client).connection.stream as Socket;
}

/** In any other encoding, one foreign character would fail every write that shares its commit. */
export async function requireUnicode(db: Database): Promise<void> {
  const { rows } = await sql<{ server_encoding: string }>`show server_encoding`.execute(db);
  const encoding = rows[0]?.server_encoding;
  if (encoding !== "UTF8" && encoding !== "SQL_ASCII") {
    throw new Error(`its encoding is ${encoding}; create the database with encoding UTF8`);
  }
}
