import { readTextFile } from "../config/text-file.ts";
import { administer, type StoreFlags } from "./administer.ts";
import { print } from "./output.ts";
import { readUserSheet, type LineProblem } from "./user-sheet.ts";

export interface ImportFlags extends StoreFlags {
  readonly dryRun?: boolean;
  readonly encoding?: string;
}

const MOST_PROBLEMS_SHOWN = 5;

export async function importUsers(file: string, flags: ImportFlags): Promise<void> {
  const remedy = "save it as CSV UTF-8, or name its encoding with --encoding";
  const { text, inferred } = await readTextFile(file, { encoding: flags.encoding, remedy });
  const { users, problems, ignoredColumns } = readUserSheet(text);
  if (users.length === 0) throw refusal(file, problems);

  const objections = await administer(flags, (administration) =>
    flags.dryRun || problems.length > 0 ? administration.objectionsTo(users) : administration.addUsers(users),
  );
  const all = [...problems, ...objections.map(({ index, cause }) => ({ line: users[index]?.line ?? 0, cause }))];
  if (all.length > 0) throw refusal(file, all);

  if (inferred !== undefined) print(`Read the file as ${inferred}.`);
  if (ignoredColumns.length > 0) print(`Ignored columns: ${ignoredColumns.join(", ")}.`);
  const count = `${users.length} ${users.length === 1 ? "user" : "users"}`;
  print(flags.dryRun ? `Would add ${count}. Nothing was changed.` : `Added ${count}.`);
}

function refusal(file: string, problems: readonly LineProblem[]): Error {
  const shown = problems
    .toSorted((one, other) => one.line - other.line)
    .slice(0, MOST_PROBLEMS_SHOWN)
    .map(({ line, cause }) => `line ${line}: ${cause}`);
  if (problems.length > shown.length) shown.push(`and ${problems.length - shown.length} more`);
  return new Error(`${file}, ${shown.join("; ")}. Nobody was added.`);
}
