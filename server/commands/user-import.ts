import { existsSync } from "node:fs";
import { join } from "node:path";
import {
  Administration,
  announce,
  objections,
  userEntry,
  type NewUser,
  type Objection,
} from "../accounts/administration.ts";
import { settleRealm, type RealmOptions } from "../accounts/realm.ts";
import { readTextFile } from "../config/text-file.ts";
import type { Entry, Store } from "../store/index.ts";
import { settingsFor, withStore, type StoreFlags } from "./administer.ts";
import { counted, print } from "./output.ts";
import { Progress } from "./progress.ts";
import { readUserSheet, type LineProblem } from "./user-sheet.ts";

export interface ImportFlags extends StoreFlags {
  readonly dryRun?: boolean;
  readonly encoding?: string;
}

const MOST_PROBLEMS_SHOWN = 5;

/** In characters: a few thousand users. */
const LONG_FILE = 100_000;

export async function importUsers(file: string, flags: ImportFlags): Promise<void> {
  const remedy = "save it as CSV UTF-8, or name its encoding with --encoding";
  const { text, inferred } = await readTextFile(file, { encoding: flags.encoding, format: "CSV", remedy });
  const progress = new Progress(text.length > LONG_FILE);
  progress.show(`Reading ${file}`);
  const { users, problems, ignoredColumns } = readUserSheet(text);
  progress.end();
  if (users.length === 0) throw refusal(file, problems);

  const count = counted(users.length, "user");
  const storesNothing = flags.dryRun === true || problems.length > 0;
  const work = async (store: Store, settings: RealmOptions): Promise<Objection[]> => {
    const administration = new Administration(store, settings);
    progress.show(`Checking ${count}`);
    const foreseen = await administration.objectionsTo(users);
    if (storesNothing || foreseen.length > 0) return foreseen;
    // Where another command took a name meanwhile, the plain way says which.
    return (await add(users, store, settings, progress)) ? [] : administration.addUsers(users);
  };
  const found =
    storesNothing && !(await isInstalled(flags))
      ? objections(users, [])
      : await withStore(flags, work).finally(() => progress.end());
  const all = [...problems, ...found.map(({ index, cause }) => ({ line: users[index]?.line ?? 0, cause }))];
  if (all.length > 0) throw refusal(file, all);

  if (inferred !== undefined) print(`Read the file as ${inferred}.`);
  if (ignoredColumns.length > 0) print(`Ignored columns: ${ignoredColumns.join(", ")}.`);
  print(flags.dryRun ? `Would add ${count}. Nothing was changed.` : `Added ${count}.`);
}

/** Opening a store makes its folder and tables. */
async function isInstalled(flags: StoreFlags): Promise<boolean> {
  const { data, database } = await settingsFor(flags);
  if (database === undefined) return existsSync(join(data, "moim.db"));
  const { inspectPostgres } = await import("../store/inspect.ts");
  // Any fault shows again, with its cause, when the store is opened.
  const condition = await inspectPostgres(database).catch(() => undefined);
  return condition?.schema !== "none";
}

async function add(
  users: readonly NewUser[],
  store: Store,
  options: RealmOptions,
  progress: Progress,
): Promise<boolean> {
  const realm = await settleRealm(store, options);
  const tenth = Math.ceil(users.length / 10);
  const entries: Entry[] = [];
  for (const user of users) {
    const done = entries.push(userEntry(user, realm));
    if (done % tenth === 0) progress.show(`Hashing passwords: ${done} of ${users.length}`);
  }
  progress.show("Storing them");
  if ((await store.entries.addEntries(entries)).length > 0) return false;
  await announce(store);
  return true;
}

function refusal(file: string, problems: readonly LineProblem[]): Error {
  const shown = problems
    .toSorted((one, other) => one.line - other.line)
    .slice(0, MOST_PROBLEMS_SHOWN)
    .map(({ line, cause }) => `line ${line}: ${cause}`);
  if (problems.length > shown.length) shown.push(`and ${problems.length - shown.length} more`);
  return new Error(`${file}, ${shown.join("; ")}. Nobody was added.`);
}
