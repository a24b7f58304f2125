import type { Command } from "commander";
import { randomPassword, UnconfirmedChange, type Administration } from "../accounts/index.ts";
import { administer, storeCommand, type StoreFlags } from "./administer.ts";
import { print, printJson, printTable } from "./output.ts";
import type { ImportFlags } from "./user-import.ts";

interface PasswordFlags extends StoreFlags {
  readonly password?: string;
}

const PASSWORD_FLAG = ["--password <TEXT>", "The password (default: a random one, printed once)"] as const;

export function defineUserCommands(program: Command): void {
  const user = program.command("user").description("Add, list, change and remove users");
  storeCommand(user, "add <NAME>", "Add a user")
    .option(...PASSWORD_FLAG)
    .option("--name <TEXT>", "The name that others see")
    .option("--admin", "Make the user an administrator")
    .action(add);
  storeCommand(user, "list", "List users").option("--json", "Print JSON").action(list);
  storeCommand(user, "remove <NAME>", "Remove a user").action(remove);
  storeCommand(user, "passwd <NAME>", "Change a user's password")
    .option(...PASSWORD_FLAG)
    .action(passwd);
  storeCommand(user, "import <FILE>", "Add users from a CSV file with the columns username, password and optional name")
    .option("--dry-run", "Check the file and add nobody")
    .option("--encoding <NAME>", "The file's encoding, if it cannot be told from the file")
    .action(async (file: string, flags: ImportFlags) => (await import("./user-import.ts")).importUsers(file, flags));
}

function add(name: string, flags: PasswordFlags & { name?: string; admin?: boolean }): Promise<void> {
  return withPassword(flags, `Added user ${name.toLowerCase()}.`, (administration, password) =>
    administration.addUser({ name, password, displayName: flags.name, admin: flags.admin }),
  );
}

function passwd(name: string, flags: PasswordFlags): Promise<void> {
  return withPassword(flags, `Changed the password of ${name.toLowerCase()}.`, (administration, password) =>
    administration.setPassword(name, password),
  );
}

/** A random password is shown whenever it was stored, since there is no other way to learn it. */
async function withPassword(
  flags: PasswordFlags,
  done: string,
  change: (administration: Administration, password: string) => Promise<void>,
): Promise<void> {
  const password = flags.password ?? randomPassword();
  const report = (): void => {
    print(done);
    if (flags.password === undefined) print(`Password: ${password}`);
  };
  try {
    await administer(flags, (administration) => change(administration, password));
  } catch (error) {
    if (error instanceof UnconfirmedChange) report();
    throw error;
  }
  report();
}

async function list(flags: StoreFlags & { json?: boolean }): Promise<void> {
  const entries = await administer(flags, (administration) => administration.list());
  const users = entries.filter((entry) => entry.kind === "user");
  if (flags.json) {
    return printJson(users.map(({ name, displayName, admin }) => ({ name, displayName: displayName ?? null, admin })));
  }
  if (users.length === 0) return print('No users. Add one with "moim user add NAME".');
  printTable(
    ["NAME", "ROLE", "DISPLAY NAME"],
    users.map(({ name, admin, displayName }) => [name, admin ? "admin" : "user", displayName ?? ""]),
  );
}

async function remove(name: string, flags: StoreFlags): Promise<void> {
  await administer(flags, (administration) => administration.remove("user", name));
  print(`Removed user ${name.toLowerCase()}.`);
}
