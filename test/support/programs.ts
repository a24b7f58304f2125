import { accessSync, constants, readdirSync } from "node:fs";
import { delimiter, join } from "node:path";

/** Debian keeps PostgreSQL's server programs off the PATH, in one folder per version. */
function postgresFolders(): string[] {
  const root = "/usr/lib/postgresql";
  try {
    return readdirSync(root)
      .sort((a, b) => Number(b) - Number(a))
      .map((version) => join(root, version, "bin"));
  } catch {
    return [];
  }
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

function find(program: string): string | undefined {
  return [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin", "/sbin", ...postgresFolders()]
    .map((folder) => join(folder, program))
    .find(isExecutable);
}

export function isInstalled(program: string): boolean {
  return find(program) !== undefined;
}

/** The full path to start a program by, since it may be installed off the PATH. */
export function pathOf(program: string): string {
  const path = find(program);
  if (path === undefined) throw new Error(`${program} is not installed`);
  return path;
}

/** A developer is told what a suite lacks and goes on without it; CI must run everything. */
export function lacks(what: string): false {
  if (process.env.CI) throw new Error(`This suite needs ${what}.`);
  process.stderr.write(`Not running a suite that needs ${what}.\n`);
  return false;
}

/** For `describe.runIf(needs("ffmpeg"))`. */
export function needs(...programs: string[]): boolean {
  const missing = programs.filter((program) => !isInstalled(program));
  return missing.length === 0 || lacks(`${missing.join(" and ")} to be installed`);
}
