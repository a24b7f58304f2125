// Where the peers' files are, and somewhere to run them.
import { existsSync, readdirSync } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathOf } from "../../test/support/programs.ts";
import type { Teardown } from "../teardown.ts";

export function hasProgram(name: string): boolean {
  try {
    pathOf(name);
    return true;
  } catch {
    return false;
  }
}

/** Debian keeps plug-ins under a folder named for the architecture. */
export function findLibrary(path: string): string | undefined {
  const multiarch = readdirSync("/usr/lib").filter((name) => name.includes("-linux-"));
  return [...multiarch.map((name) => join("/usr/lib", name)), "/usr/lib", "/usr/lib64", "/usr/local/lib"]
    .map((folder) => join(folder, path))
    .find((file) => existsSync(file));
}

export async function scratchFolder(name: string, teardown: Teardown): Promise<string> {
  const folder = await mkdtemp(join(tmpdir(), `moim-bench-${name}-`));
  teardown.add(() => rm(folder, { recursive: true, force: true }));
  return folder;
}
