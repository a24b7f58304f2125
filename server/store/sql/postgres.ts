import { Socket } from "node:net";
import { Kysely, PostgresDialect, sql } from "kysely";
import pg from "pg";
import { migrate, needsMigration } from "./migrations.ts";
import type { Database, Tables } from "./schema.ts";

/** Well inside SIP's 32 s, so that a phone hears of the failure before it gives up. */
const SILENCE_TIMEOUT_MS = 15_000;

export async function openPostgres(url: string): Promise<Database> {
  const pool = new pg.Pool({
    connectionString: url,
    application_name: "moim",
    max: 2,
    connectionTimeoutMillis: 5000,
    idleTimeoutMillis: SILENCE_TIMEOUT_MS - 5000,
    stream: impatientSocket,
  });
  // A lost connection fails the query that was using it, and the pool makes a new one for the next.
  pool.on("error", () => undefined);
  pool.on("connect", (client) => client.on("error", () => undefined));

  const db = new Kysely<Tables>({ dialect: new PostgresDialect({ pool }) });
  try {
    await requireUnicode(db);
    if (await needsMigration(db)) await migrate(db);
    return db;
  } catch (error) {
    await db.destroy();
    throw error;
  }
}

/** pg's own query timeout would return a connection to the pool with its transaction still open. */
function impatientSocket(): Socket {
  const socket = new Socket();
  return socket.setTimeout(SILENCE_TIMEOUT_MS, () => socket.destroy(new Error("the database does not answer")));
}

/** In any other encoding, one foreign character would fail every write that shares its commit. */
async function requireUnicode(db: Database): Promise<void> {
  const { rows } = await sql<{ server_encoding: string }>`show server_encoding`.execute(db);
  const encoding = rows[0]?.server_encoding;
  if (encoding !== "UTF8" && encoding !== "SQL_ASCII") {
    throw new Error(`its encoding is ${encoding}; create the database with encoding UTF8`);
  }
}
