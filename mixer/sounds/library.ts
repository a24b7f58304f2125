import { readdirSync, readFileSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { type Sound, SOUNDS } from "../control.ts";
import { readWav } from "./wav.ts";

const MAX_FILE_MEGABYTES = 100;

export interface SoundLibrary {
  /** Mono, at the mix rate. */
  readonly samples: ReadonlyMap<Sound, Int16Array>;
  /** WAV files in the folder that are named after no sound. */
  readonly unused: readonly string[];
}

/** The built-in sounds, less those that a file in `folder` replaces. Throws with the file and the cause. */
export function loadSounds(folder: string | undefined): SoundLibrary {
  const builtIn = join(dirname(createRequire(import.meta.url).resolve("moim/package.json")), "prompts");
  const files = new Map(folder === undefined ? [] : wavFilesIn(folder).map((name) => [name, join(folder, name)]));
  const samples = new Map<Sound, Int16Array>();
  for (const sound of SOUNDS) {
    const name = `${sound}.wav`;
    const matches = [...files].filter(([candidate]) => candidate.toLowerCase() === name);
    if (matches.length > 1) {
      throw new Error(`${matches.map(([, path]) => path).join(" and ")} are the same prompt. Remove one.`);
    }
    const [found, path] = matches[0] ?? [name, join(builtIn, name)];
    files.delete(found);
    samples.set(sound, readSound(path));
  }
  return { samples, unused: [...files.values()] };
}

/** macOS leaves a hidden `._` twin of each file on other systems' disks. */
function wavFilesIn(folder: string): string[] {
  try {
    return readdirSync(folder).filter((name) => /^[^.].*\.wav$/i.test(name));
  } catch (error) {
    throw explained(`Cannot read the prompts folder ${folder}`, error);
  }
}

function readSound(path: string): Int16Array {
  try {
    const file = statSync(path);
    if (!file.isFile()) throw new Error("it is not a file");
    if (file.size > MAX_FILE_MEGABYTES * 1e6) throw new Error(`it is larger than ${MAX_FILE_MEGABYTES} MB`);
    return readWav(readFileSync(path));
  } catch (error) {
    throw explained(`Cannot use the prompt ${path}`, error);
  }
}

function explained(what: string, error: unknown): Error {
  return new Error(`${what}: ${error instanceof Error ? error.message : String(error)}.`, { cause: error });
}
