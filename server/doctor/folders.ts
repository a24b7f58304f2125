import { constants, existsSync } from "node:fs";
import { access, stat, statfs } from "node:fs/promises";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { startMixer } from "../../mixer/index.ts";
import type { Settings } from "../config/index.ts";
import { reasonOf } from "../config/system-error.ts";
import { folderForRecordings } from "../recording-folder.ts";
import { checkSharedRecordings } from "./shared-recordings.ts";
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

export async function* checkRecordings(settings: Settings): AsyncGenerator<Verdict> {
  yield* checkWritableFolder(folderForRecordings(settings), "--recordings");
  yield* checkSharedRecordings(settings);
}

/** A mixer reads its sounds when it is made, and starts no process until it has a room. */
export async function* checkPrompts({ prompts, host, mediaPorts: ports }: Settings): AsyncGenerator<Verdict> {
  const verdicts: Verdict[] = [];
  function log(level: string, message: string, details: { file?: unknown } = {}): void {
    if (level === "warn") verdicts.push(warning(`${message}.`, `Rename or remove ${String(details.file)}.`));
  }
  try {
    await startMixer({ host, ports, prompts, processes: 1, mediaTimeoutMs: Infinity, log }).close();
    yield ok(prompts === undefined ? "The built-in sounds can be played." : `The sounds in ${prompts} can be played.`);
    yield* verdicts;
  } catch (error) {
    const remedy = "Give --prompts a readable folder of WAV files, or leave it out.";
    yield failure(reasonOf(error), prompts === undefined ? "Install Moim again." : remedy);
  }
}

export async function* checkWebClient(): AsyncGenerator<Verdict> {
  const root = dirname(createRequire(import.meta.url).resolve("moim/package.json"));
  yield await access(join(root, "dist", "client-web", "index.html")).then(
    () => ok("The web client is built."),
    () => warning("The web client is not built.", `Run "npm run build" in ${root}.`),
  );
}
