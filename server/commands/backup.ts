import { createReadStream } from "node:fs";
import { readdir } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { pipeline } from "node:stream/promises";
import type { Command } from "commander";
import { resolveSettings, type Settings } from "../config/index.ts";
import { reasonOf } from "../config/system-error.ts";
import type { Contents } from "../store/backup/index.ts";
import { storeCommand, type StoreFlags } from "./administer.ts";
import { counted, print } from "./output.ts";
import { writePrivateFile } from "./private-file.ts";

interface RestoreFlags extends StoreFlags {
  readonly replace?: boolean;
  readonly dryRun?: boolean;
}

export function defineBackupCommands(program: Command): void {
  storeCommand(program, "backup <FILE>", "Save all stored data in a file (- for standard output)").action(backup);
  storeCommand(program, "restore <FILE>", "Load a backup (- for standard input) while the server is stopped")
    .option("--replace", "Discard the data that is there")
    .option("--dry-run", "Check the file and restore nothing")
    .action(restore);
}

async function settingsOf({ config, data, database }: StoreFlags): Promise<Settings> {
  const settings = await resolveSettings({ config, data, database });
  return { ...settings, data: resolve(settings.data) };
}

function summary({ users, rooms, records }: Contents): string {
  return `${counted(users, "user")}, ${counted(rooms, "room")} and ${counted(records, "other record")}`;
}

async function backup(file: string, flags: StoreFlags): Promise<void> {
  const settings = await settingsOf(flags);
  const { backUp } = await import("../store/backup/index.ts");
  if (file === "-") {
    if (process.stdout.isTTY) throw new Error("A backup holds secrets. Name a file, or redirect the output.");
    await backUp(settings, (text) => pipeline(text, process.stdout, { end: false }));
    return;
  }
  if (dirname(resolve(file)) === settings.data && /^moim\.(db|db-wal|db-shm|sock)$/.test(basename(file))) {
    throw new Error(`${file} is a file of the database itself. Choose another name.`);
  }
  const contents = await backUp(settings, (text) =>
    writePrivateFile(file, text).catch((cause: unknown) => {
      throw new Error(`Cannot back up to ${file}: ${reasonOf(cause)}.`, { cause });
    }),
  );
  print(`Saved ${summary(contents)} in ${file}.`);
  const recordings = settings.recordings ?? join(settings.data, "recordings");
  if ((await readdir(recordings).catch(() => [])).length > 0) {
    print(`Recordings are not in it. Copy ${recordings} as well.`);
  }
}

async function restore(file: string, flags: RestoreFlags): Promise<void> {
  const settings = await settingsOf(flags);
  if (file === "-" && process.stdin.isTTY) throw new Error("Name a file, or send the backup to standard input.");
  const { loadBackup } = await import("../store/backup/index.ts");
  const loaded = await loadBackup(file === "-" ? process.stdin : createReadStream(file)).catch((cause: unknown) => {
    const source = file === "-" ? "standard input" : file;
    throw new Error(`Cannot restore from ${source}: ${reasonOf(cause)}. Nothing was changed.`, { cause });
  });
  try {
    if (!flags.dryRun) await loaded.restoreTo(settings, { replace: flags.replace ?? false });
  } finally {
    await loaded.close();
  }
  const what = `${summary(loaded.contents)}, as of ${loaded.created}`;
  print(flags.dryRun ? `The backup is whole: ${what}. Nothing was changed.` : `Restored ${what}.`);
}
