import { randomBytes } from "node:crypto";
import { open, realpath, rename, rm, stat } from "node:fs/promises";
import { rmSync } from "node:fs";
import { dirname } from "node:path";

const INTERRUPTIONS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** Writes a file that only its owner can read. It takes its name only once all of it is on disk. */
export async function writePrivateFile(name: string, text: AsyncIterable<string>): Promise<void> {
  const existing = await stat(name).catch(() => undefined);
  // Renaming would put a file in the place of a device or a pipe.
  if (existing?.isFile() === false) throw new Error("it is not a regular file");
  const path = existing === undefined ? name : await realpath(name);
  const partial = `${path}.${randomBytes(4).toString("hex")}.partial`;
  function interrupted(signal: NodeJS.Signals): void {
    rmSync(partial, { force: true });
    process.kill(process.pid, signal);
  }

  const file = await open(partial, "wx", 0o600);
  for (const signal of INTERRUPTIONS) process.once(signal, interrupted);
  try {
    for await (const piece of text) await file.appendFile(piece);
    await file.sync();
    await rename(partial, path);
  } finally {
    for (const signal of INTERRUPTIONS) process.off(signal, interrupted);
    await file.close();
    await rm(partial, { force: true });
  }
  const folder = await open(dirname(path));
  try {
    await folder.sync();
  } finally {
    await folder.close();
  }
}
