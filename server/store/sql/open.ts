// Chooses the engine, and loads only that one's driver.
import type { RecordOperations, StoreLocation } from "../contract.ts";
import type { Database } from "./schema.ts";

/** Creates and migrates as needed. */
export async function openDatabase({ data, database }: StoreLocation, { patient = false } = {}): Promise<Database> {
  if (database === undefined) return (await import("./embedded.ts")).openEmbedded(data);
  return (await import("./postgres.ts")).openPostgres(database, patient);
}

/** For the `db` that `openDatabase` gave. Close them first. */
export async function openRecords(
  { data, database }: StoreLocation,
  db: Database,
): Promise<RecordOperations & { close?(): void }> {
  if (database === undefined) return (await import("./embedded-records.ts")).embeddedRecords(data);
  return (await import("./records.ts")).recordOperations(db);
}

/** As it is, which may be at an earlier migration. */
export async function readDatabase({ data, database }: StoreLocation): Promise<Database> {
  if (database === undefined) return (await import("./embedded.ts")).readEmbedded(data);
  return (await import("./postgres.ts")).readPostgres(database);
}
