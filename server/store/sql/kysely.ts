// Every command and every start waits for Kysely's 263 files, which load in half the time as CommonJS.
import { createRequire } from "node:module";
import type * as Library from "kysely";

export const { CompiledQuery, Kysely, Migrator, PostgresAdapter, PostgresDialect, sql, SqliteDialect, SqliteDriver } =
  createRequire(import.meta.url)("kysely") as typeof Library;
