// The embedded engine: one SQLite file, shared by the server and by commands.
import { accessSync, chmodSync, constants, existsSync, mkdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import type { DatabaseConnection, Driver, SqliteDatabase, SqliteStatement, TransactionSettings } from "kysely";
import Libsql from "libsql";
import { Kysely, SqliteDialect, SqliteDriver } from "./kysely.ts";
import { appliedMigrations, migrate, needsMigration, NewerData } from "./migrations.ts";
import type { Database, Tables } from "./schema.ts";

/** How long to wait for another process's write, such as a large import. */
const BUSY_TIMEOUT_MS = 10_000;

/** On macOS only fullfsync reaches the disk. */
const FULL_SYNC = "pragma synchronous = full; pragma fullfsync = on";

const MOST_PREPARED_STATEMENTS = 100;

function databaseFile(folder: string): string {
  return join(folder, "moim.db");
}

function over(connection: Libsql.Database): Database {
  return new Kysely<Tables>({ dialect: new LibsqlDialect(connection) });
}

export function openInMemory(): Database {
  return over(new Libsql(":memory:"));
}

function readOnly(file: string, parameter: string): Database {
  const connection = new Libsql(`${pathToFileURL(file).href}?${parameter}`);
  connection.exec(`pragma busy_timeout = ${BUSY_TIMEOUT_MS}`);
  return over(connection);
}

/** Creates no file. Without a log there is no writer to take turns with, unless one starts meanwhile. */
export function glanceAtEmbedded(folder: string): Database {
  const file = databaseFile(folder);
  return readOnly(file, existsSync(`${file}-wal`) ? "mode=ro" : "immutable=1");
}

/** A connection that may write would fold a crashed server's log into the database, even if it only read. */
async function refuseNewer(folder: string): Promise<void> {
  if (!existsSync(databaseFile(folder))) return;
  let db: Database | undefined;
  try {
    await appliedMigrations((db = glanceAtEmbedded(folder)));
  } catch (error) {
    // Any other fault shows again when the database is opened properly.
    if (error instanceof NewerData) throw error;
  } finally {
    await db?.destroy();
  }
}

/** Neither creates nor migrates it. */
export async function readEmbedded(folder: string): Promise<Database> {
  if (statSync(databaseFile(folder), { throwIfNoEntry: false }) === undefined) throw new Error("there is none");
  await refuseNewer(folder);
  return readOnly(databaseFile(folder), "mode=ro");
}

export async function openEmbedded(folder: string): Promise<Database> {
  await refuseNewer(folder);
  const connection = new Libsql(privateFile(folder));
  const db = over(connection);
  try {
    connection.exec(`pragma busy_timeout = ${BUSY_TIMEOUT_MS}`);
    const outdated = await needsMigration(db);
    await whenUnlocked(() => withoutWaiting(connection, "pragma journal_mode = wal"));
    connection.exec(FULL_SYNC);
    if (outdated) {
      // Kysely neither locks nor uses a transaction when it migrates SQLite.
      connection.exec("begin immediate");
      await migrate(db);
      connection.exec("commit");
    }
    return db;
  } catch (error) {
    connection.close();
    throw error;
  }
}

/** Another connection to a database that is open. It never waits for a lock, so use it within `whenUnlocked`. */
export async function connectAgain(folder: string): Promise<Libsql.Database> {
  const connection = new Libsql(databaseFile(folder));
  try {
    await whenUnlocked(() => connection.exec(`pragma busy_timeout = 0; ${FULL_SYNC}`));
    return connection;
  } catch (error) {
    connection.close();
    throw error;
  }
}

/** SQLite gives its -wal and -shm files the mode of the database file. */
function privateFile(folder: string): string {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const file = databaseFile(folder);
  // An existing file is never opened here: closing any descriptor drops this process's locks on it.
  if (!existsSync(file)) writeFileSync(file, "", { flag: "a", mode: 0o600 });
  // SQLite's own word for a file that belongs to another user is "14".
  accessSync(file, constants.R_OK | constants.W_OK);
  for (const path of [file, `${file}-wal`, `${file}-shm`]) {
    if (((statSync(path, { throwIfNoEntry: false })?.mode ?? 0) & 0o077) !== 0) chmodSync(path, 0o600);
  }
  return file;
}

/**
 * Waits for the lock outside SQLite, where the thread could not be ended, and whose own timeout does not hold when two
 * processes switch to the write-ahead log together.
 */
export async function whenUnlocked<T>(attempt: () => T): Promise<T> {
  let deadline: number | undefined;
  for (;;) {
    try {
      return attempt();
    } catch (error) {
      const busy = error instanceof Error && error.message.includes("database is locked");
      deadline ??= performance.now() + BUSY_TIMEOUT_MS;
      if (!busy || performance.now() > deadline) throw error;
    }
    await pause(2);
  }
}

function withoutWaiting(connection: Libsql.Database, statement: string): void {
  try {
    connection.exec(`pragma busy_timeout = 0; ${statement}`);
  } finally {
    connection.exec(`pragma busy_timeout = ${BUSY_TIMEOUT_MS}`);
  }
}

class LibsqlDialect extends SqliteDialect {
  readonly #connection: Libsql.Database;

  constructor(connection: Libsql.Database) {
    super({ database: withPreparedStatements(connection) });
    this.#connection = connection;
  }

  override createDriver(): Driver {
    return new LibsqlDriver(this.#connection);
  }
}

class LibsqlDriver extends SqliteDriver {
  readonly #connection: Libsql.Database;

  constructor(connection: Libsql.Database) {
    super({ database: withPreparedStatements(connection) });
    this.#connection = connection;
  }

  /** A deferred transaction fails without waiting if another process writes after its first read. */
  override async beginTransaction(_connection: DatabaseConnection, settings?: TransactionSettings): Promise<void> {
    if (settings?.accessMode === "read only") this.#connection.exec("begin");
    else await whenUnlocked(() => withoutWaiting(this.#connection, "begin immediate"));
  }

  override async commitTransaction(): Promise<void> {
    this.#connection.exec("commit");
  }

  /** SQLite rolls back by itself on a full disk, and a second rollback would hide that cause. */
  override async rollbackTransaction(): Promise<void> {
    if (this.#connection.inTransaction) this.#connection.exec("rollback");
  }
}

/** Kysely prepares a statement each time it runs one, which costs more than running it. */
function withPreparedStatements(connection: Libsql.Database): SqliteDatabase {
  const prepared = new Map<string, SqliteStatement>();
  return {
    close: () => void connection.close(),
    prepare(sql) {
      const known = prepared.get(sql);
      if (known !== undefined) return known;
      if (prepared.size >= MOST_PREPARED_STATEMENTS) prepared.clear();
      const statement = connection.prepare(sql);
      prepared.set(sql, statement);
      return statement;
    },
  };
}
