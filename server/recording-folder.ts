import { appendFile, mkdir, rm, stat } from "node:fs/promises";
import { join, resolve } from "node:path";
import type { RecordingFiles } from "../focus/index.ts";
import { failure, success } from "../sip/index.ts";
import type { Settings } from "./config/index.ts";

const CAUSES: Readonly<Record<string, string>> = {
  ENOSPC: "The disk is full",
  EDQUOT: "The disk is full",
  EACCES: "The server may not write to the folder for recordings",
  EROFS: "The folder for recordings is read-only",
};

/** Recordings as files that only the server's user can read. The folder is made when the first one starts. */
export function recordingFolder({ recordings, data }: Pick<Settings, "recordings" | "data">): RecordingFiles {
  const folder = resolve(recordings ?? join(data, "recordings"));
  const pathOf = (id: string): string => join(folder, `${id}.opus`);
  return {
    async prepare(id) {
      try {
        await mkdir(folder, { recursive: true, mode: 0o700 });
        await appendFile(pathOf(id), "", { mode: 0o600 });
        return success(pathOf(id));
      } catch (error) {
        // Participants are shown the cause, so it names no path.
        const code = error instanceof Error && "code" in error ? String(error.code) : "unknown";
        return failure(CAUSES[code] ?? `The folder for recordings cannot be used (${code})`);
      }
    },
    async describe(id) {
      const file = await stat(pathOf(id)).catch(() => undefined);
      return file && { path: pathOf(id), bytes: file.size, writtenAt: file.mtimeMs };
    },
    remove: (id) => rm(pathOf(id), { force: true }),
  };
}
