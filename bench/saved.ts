// Results as a JSON file, to which each run adds its rows.
import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { z } from "zod";
import type { Result } from "./results.ts";

const OUTCOME = z.union([z.array(z.number()).min(1), z.enum(["failed", "not installed", "not run"])]);
const RESULTS = z.array(
  z.object({
    name: z.string(),
    work: z.string(),
    unit: z.string(),
    per: z.string().optional(),
    target: z.union([z.object({ ratio: z.number() }), z.object({ limit: z.number() })]).optional(),
    moim: OUTCOME,
    peer: z.object({ name: z.string(), outcome: OUTCOME }).optional(),
    quick: z.boolean(),
    conditions: z.string(),
  }),
);

export function readResults(file: string): Result[] {
  const text = readFileSync(file, "utf8");
  try {
    return RESULTS.parse(JSON.parse(text)) as Result[];
  } catch (cause) {
    throw new Error(`${file} does not hold results from --save`, { cause });
  }
}

/** The file gets the order of `names`. A figure that no row has any more goes last. */
export function saveResults(file: string, results: readonly Result[], names: readonly string[]): void {
  const earlier = existsSync(file) ? readResults(file) : [];
  const byName = new Map([...earlier, ...results].map((result) => [result.name, result]));
  const placeOf = ({ name }: Result): number => (names.includes(name) ? names.indexOf(name) : names.length);
  const merged = [...byName.values()].sort((a, b) => placeOf(a) - placeOf(b));
  writeFileSync(`${file}.new`, `${JSON.stringify(merged, undefined, 2)}\n`);
  renameSync(`${file}.new`, file);
}
