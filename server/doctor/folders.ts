import { constants, existsSync } from "node:fs";
import { access, readdir, readFile, stat, statfs } from "node:fs/promises";
import { createRequire } from "node:module";
import { dirname, join, resolve } from "node:path";
import type { Settings } from "../config/index.ts";
import { reasonOf } from "../config/system-error.ts";
import { failure, ok, warning, type Verdict } from "./verdict.ts";

const MEGABYTE = 1_000_000;
const FULL = 5 * MEGABYTE;
const NEARLY_FULL = 200 * MEGABYTE;

export function megabytes(bytes: number): string {
  return `${Math.round(bytes / MEGABYTE).toLocaleString("en")} MB`;
}

/** One that the server writes in, and creates if it must. */
export async function* checkWritableFolder(folder: string, flag: string): AsyncGenerator<Verdict> {
  let existing = folder;
  while (!existsSync(existing)) existing = dirname(existing);
  const status = await stat(existing);
  try {
    if (!status.isDirectory()) throw new Error("it is not a folder");
    await access(existing, constants.W_OK | constants.X_OK);
  } catch (error) {
    const remedy = `Give ${folder} to the server's user, or choose another with ${flag}.`;
    yield failure(`Cannot write in ${existing}: ${reasonOf(error)}.`, remedy);
    return;
  }
  const { bavail, bsize } = await statfs(existing);
  const free = bavail * bsize;
  const message = `${folder} ${existing === folder ? "is writable" : "will be created"}, with ${megabytes(free)} free.`;
  if (free >= NEARLY_FULL) yield ok(message);
  else yield (free < FULL ? failure : warning)(message, `Free some space, or choose another disk with ${flag}.`);
  if (existing === folder && (status.mode & 0o077) !== 0) {
    yield warning(`${folder} is open to other users.`, `chmod 700 ${folder}`);
  }
}

export function checkRecordings({ recordings, data }: Settings): AsyncGenerator<Verdict> {
  return checkWritableFolder(resolve(recordings ?? join(data, "recordings")), "--recordings");
}

export async function* checkPrompts({ prompts }: Settings): AsyncGenerator<Verdict> {
  if (prompts === undefined) return;
  try {
    const files = (await readdir(prompts)).filter((name) => /\.wav$/i.test(name));
    for (const name of files) {
      const bytes = await readFile(join(prompts, name));
      if (bytes.toString("latin1", 8, 12) !== "WAVE") yield failure(`${name} is not a WAV file.`, "Convert it.");
    }
    yield ok(`${prompts} holds ${files.length} WAV files.`);
  } catch (error) {
    yield failure(`Cannot read ${prompts}: ${reasonOf(error)}.`, "Give --prompts a folder that the server can read.");
  }
}

export async function* checkWebClient(): AsyncGenerator<Verdict> {
  const root = dirname(createRequire(import.meta.url).resolve("moim/package.json"));
  yield await access(join(root, "dist", "client-web", "index.html")).then(
    () => ok("The web client is built."),
    () => warning("The web client is not built.", `Run "npm run build" in ${root}.`),
  );
}
