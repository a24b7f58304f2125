import { constants, copyFile, mkdir, open, readdir, rm, stat } from "node:fs/promises";
import { join, resolve } from "node:path";
import type { SharedRecordingFiles } from "../focus/index.ts";
import { failure, success, type Result } from "../sip/index.ts";
import type { Settings } from "./config/index.ts";

const CAUSES: Readonly<Record<string, string>> = {
  ENOSPC: "The disk is full",
  EDQUOT: "The disk is full",
  EACCES: "The server may not write to the folder for recordings",
  EROFS: "The folder for recordings is read-only",
};

function codeOf(error: unknown): string {
  return error instanceof Error && "code" in error ? String(error.code) : "unknown";
}

function unlessMissing(error: unknown): undefined {
  if (codeOf(error) === "ENOENT") return undefined;
  throw error;
}

async function touch(path: string, flags: "a" | "r", lasting: boolean): Promise<void> {
  const file = await open(path, flags, 0o600);
  try {
    if (lasting) await file.sync();
  } finally {
    await file.close();
  }
}

export function folderForRecordings({ recordings, data }: Pick<Settings, "recordings" | "data">): string {
  return resolve(recordings ?? join(data, "recordings"));
}

/** Recordings as files that only the server's user can read. The folder is made when the first one starts. */
export function recordingFolder(settings: Pick<Settings, "recordings" | "data" | "nats">): SharedRecordingFiles {
  const folder = folderForRecordings(settings);
  const pathOf = (name: string): string => join(folder, `${name}.opus`);

  async function prepare(name: string, earlier?: string): Promise<Result<string>> {
    const isCopy = earlier !== undefined;
    try {
      await mkdir(folder, { recursive: true, mode: 0o700 });
      if (isCopy) await copyFile(pathOf(earlier), pathOf(name), constants.COPYFILE_FICLONE).catch(unlessMissing);
      // The earlier file is about to be removed.
      await touch(pathOf(name), "a", isCopy);
      // Not every system can sync a folder.
      if (isCopy) await touch(folder, "r", true).catch(() => undefined);
      return success(pathOf(name));
    } catch (error) {
      // Participants are shown the cause, so it names no path.
      return failure(CAUSES[codeOf(error)] ?? `The folder for recordings cannot be used (${codeOf(error)})`);
    }
  }

  async function sweep(id: string): Promise<void> {
    const names = (await readdir(folder).catch(unlessMissing)) ?? [];
    const copies = names.filter((name) => name.startsWith(`${id}-`) || name === `${id}.opus`);
    await Promise.all(copies.map((name) => rm(join(folder, name), { force: true })));
  }

  return {
    prepare: (id) => prepare(id),
    ...(settings.nats !== undefined && { succeed: (earlier, name) => prepare(name, earlier), sweep }),
    async describe(id) {
      const file = await stat(pathOf(id)).catch(() => undefined);
      return file && { path: pathOf(id), bytes: file.size, writtenAt: file.mtimeMs };
    },
    remove: (id) => rm(pathOf(id), { force: true }),
  };
}
