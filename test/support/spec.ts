import { existsSync } from "node:fs";
import { resolve } from "node:path";

/**
 * A path in the folder of RFC schemas, examples and torture messages that MOIM_SPEC names.
 * They are other people's work, so the conformance suite reads them from outside the project.
 */
export function specPath(...parts: string[]): string {
  const folder = process.env.MOIM_SPEC;
  if (!folder) throw new Error("Set MOIM_SPEC to the folder that holds schemas/, examples/ and messages/.");
  const path = resolve(folder, ...parts);
  if (!existsSync(path)) throw new Error(`${path} does not exist. Is MOIM_SPEC right?`);
  return path;
}
