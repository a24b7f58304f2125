// The embedded engine: one SQLite file, shared by the server and by commands.
import { chmodSync, mkdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import {
  Kysely,
  SqliteDialect,
  SqliteDriver,
  type DatabaseConnection,
  type Driver,
  type SqliteDatabase,
  type SqliteStatement,
  type TransactionSettings,
} from "kysely";
import Libsql from "libsql";
import { migrate, needsMigration } from "./migrations.ts";
import type { Database, Tables } from "./schema.ts";

/** How long to wait for another process's write, such as a large import. */
const BUSY_TIMEOUT_MS = 10_000;

const MOST_PREPARED_STATEMENTS = 100;

export async function openEmbedded(folder: string): Promise<Database> {
  const connection = new Libsql(privateFile(folder));
  const db = new Kysely<Tables>({ dialect: new LibsqlDialect(connection) });
  try {
    connection.exec(`pragma busy_timeout = ${BUSY_TIMEOUT_MS}`);
    const outdated = await needsMigration(db);
    await enterWalMode(connection);
    // On macOS only fullfsync reaches the disk.
    connection.exec("pragma synchronous = full; pragma fullfsync = on");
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

/** SQLite gives its -wal and -shm files the mode of the database file. */
function privateFile(folder: string): string {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const file = join(folder, "moim.db");
  // An existing file is never opened here: closing any descriptor drops this process's locks on it.
  const existing = statSync(file, { throwIfNoEntry: false });
  if (existing === undefined) writeFileSync(file, "", { flag: "a", mode: 0o600 });
  else if ((existing.mode & 0o077) !== 0) chmodSync(file, 0o600);
  return file;
}

/** The switch ignores the busy timeout when two processes attempt it together. */
async function enterWalMode(connection: Libsql.Database): Promise<void> {
  const deadline = performance.now() + BUSY_TIMEOUT_MS;
  for (;;) {
    try {
      connection.exec("pragma journal_mode = wal");
      return;
    } catch (error) {
      const busy = error instanceof Error && error.message.includes("database is locked");
      if (!busy || performance.now() > deadline) throw error;
      await pause(10);
    }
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
    this.#connection.exec(settings?.accessMode === "read only" ? "begin" : "begin immediate");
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
