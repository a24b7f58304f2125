// Runs one suite against the embedded database and against a real PostgreSQL.
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import Libsql from "libsql";
import { afterAll, beforeAll, describe, onTestFinished } from "vitest";
import { openStore, type Store, type StoreLocation } from "../../../server/store/index.ts";
import { needs } from "../../support/programs.ts";
import { query, startPostgres, type Postgres } from "./postgres.ts";

export type NewLocation = () => Promise<StoreLocation>;

export async function scratchFolder(): Promise<string> {
  const folder = await mkdtemp(join(tmpdir(), "moim-test-"));
  onTestFinished(() => rm(folder, { recursive: true, force: true }));
  return folder;
}

export async function embeddedLocation(): Promise<StoreLocation> {
  return { data: join(await scratchFolder(), "data") };
}

/** Opens a store that is closed when the test ends. */
export async function storeAt(location: StoreLocation): Promise<Store> {
  const store = await openStore(location);
  onTestFinished(() => store.close());
  return store;
}

/** Runs SQL behind the store's back. */
export async function execute({ data, database }: StoreLocation, sql: string): Promise<void> {
  if (database !== undefined) {
    await query(database, sql);
    return;
  }
  const connection = new Libsql(join(data, "moim.db"), { timeout: 5000 });
  connection.exec(sql);
  connection.close();
}

export function onBothEngines(
  suite: (newLocation: NewLocation) => void,
  postgresOnly?: (newLocation: NewLocation, postgres: () => Postgres) => void,
): void {
  describe("embedded", () => suite(embeddedLocation));

  describe.runIf(needs("initdb", "pg_ctl"))("PostgreSQL", () => {
    let postgres: Postgres;
    beforeAll(async () => {
      postgres = await startPostgres();
    }, 60_000);
    afterAll(() => postgres.destroy(), 60_000);
    const newLocation = async () => ({ ...(await embeddedLocation()), database: await postgres.createDatabase() });
    suite(newLocation);
    postgresOnly?.(newLocation, () => postgres);
  });
}
