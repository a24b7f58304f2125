import type { Entry, EntryOperations, EntryUpdate, TakenName } from "../contract.ts";
import { jsonArraysOf } from "../json-arrays.ts";
import { chunksOf } from "./chunks.ts";
import { proposeFact } from "./facts.ts";
import type { Database, EntryRow } from "./schema.ts";

/** Raising the revision first locks its row, so changes commit one at a time and in revision order. */
export function change<T>(db: Database, apply: (transaction: Database, revision: number) => Promise<T>): Promise<T> {
  return db.transaction().execute(async (transaction) => {
    await transaction
      .updateTable("revision")
      .set((row) => ({ latest: row("latest", "+", 1) }))
      .execute();
    return apply(transaction, await latestRevision(transaction));
  });
}

export function entryOperations(db: Database): EntryOperations {
  return {
    changesSince: (revision) => changesSince(db, revision),
    findEntry: (name) => findEntry(db, name),
    takenNames: (names) => takenNames(db, names),
    addEntries: (entries) => change(db, (transaction, revision) => add(transaction, entries, revision)),

    addEntryOnce: (occasion, entry) =>
      change(db, async (transaction, revision) => {
        if (!(await proposeFact(transaction, occasion, new Date().toISOString()))) return false;
        return (await add(transaction, [entry], revision)).length === 0;
      }),

    updateEntry: (name, fields) => update(db, name, fields),
    setCredentials: (name, credentials) => update(db, name, { kind: "user", credentials }),

    removeEntry: (kind, name) =>
      change(db, async (transaction, revision) => {
        if ((await findEntry(transaction, name))?.kind !== kind) return false;
        await transaction.deleteFrom("entries").where("name", "=", name).execute();
        await transaction.deleteFrom("records").where("address", "=", name).execute();
        await transaction.deleteFrom("orders").where("address", "=", name).execute();
        await transaction
          .insertInto("removals")
          .values({ name, revision })
          .onConflict((conflict) => conflict.column("name").doUpdateSet({ revision }))
          .execute();
        return true;
      }),
  };
}

function update(db: Database, name: string, { kind, ...fields }: EntryUpdate): Promise<boolean> {
  return change(db, async (transaction, revision) => {
    const entry = await findEntry(transaction, name);
    if (entry?.kind !== kind) return false;
    const stated = Object.entries<unknown>(fields).filter(([, value]) => value !== undefined);
    const changed = Object.fromEntries(stated.map(([field, value]) => [field, value ?? undefined]));
    const { details } = rowOf({ ...entry, ...changed }, revision);
    await transaction.updateTable("entries").set({ details, revision }).where("name", "=", name).execute();
    return true;
  });
}

async function latestRevision(db: Database): Promise<number> {
  const { latest } = await db.selectFrom("revision").select("latest").executeTakeFirstOrThrow();
  return latest;
}

/** One snapshot, so that no removal or entry is later than the revision reported with it. */
function changesSince(db: Database, known: number): ReturnType<EntryOperations["changesSince"]> {
  return db
    .transaction()
    .setIsolationLevel("repeatable read")
    .setAccessMode("read only")
    .execute(async (snapshot) => {
      const revision = await latestRevision(snapshot);
      if (revision === known) return { revision, removed: [], written: [] };
      const removed = await snapshot.selectFrom("removals").select("name").where("revision", ">", known).execute();
      const rows = await snapshot
        .selectFrom("entries")
        .select(["kind", "name", "details"])
        .where("revision", ">", known)
        .execute();
      return { revision, removed: removed.map(({ name }) => name), written: jsonArraysOf(rows.map(jsonOf)) };
    });
}

async function findEntry(db: Database, name: string): Promise<Entry | undefined> {
  const row = await db.selectFrom("entries").selectAll().where("name", "=", name).executeTakeFirst();
  return row && entryOf(row);
}

async function takenNames(db: Database, names: readonly string[]): Promise<TakenName[]> {
  const taken: TakenName[] = [];
  for (const chunk of chunksOf(names)) {
    taken.push(...(await db.selectFrom("entries").select(["kind", "name"]).where("name", "in", chunk).execute()));
  }
  return taken;
}

async function add(db: Database, entries: readonly Entry[], revision: number): Promise<TakenName[]> {
  const taken = await takenNames(
    db,
    entries.map(({ name }) => name),
  );
  if (taken.length > 0) return taken;
  for (const chunk of chunksOf(entries)) {
    const rows = chunk.map((entry) => rowOf(entry, revision));
    await db.insertInto("entries").values(rows).execute();
  }
  return [];
}

function rowOf({ kind, name, ...details }: Entry, revision: number): EntryRow {
  return { kind, name, details: JSON.stringify(details), revision };
}

/** `details` is an object with at least one field, so the rest can be put in front without parsing it. */
function jsonOf({ kind, name, details }: Omit<EntryRow, "revision">): string {
  return `{"kind":"${kind}","name":${JSON.stringify(name)},${details.slice(1)}`;
}

function entryOf(row: EntryRow): Entry {
  return JSON.parse(jsonOf(row)) as Entry;
}
