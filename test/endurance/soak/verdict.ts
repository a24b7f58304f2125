import type { Reading } from "./reading.ts";

const MIB = 2 ** 20;
/** The guard against guessing remembers every device that has authenticated, for a week or two. */
const KNOWN_DEVICE_BYTES = 210;

/** Counts must come back exactly. The engine's own caches and the allocator's slack keep sizes from doing so. */
function allowanceFor(figure: string, baseline: number, devices: number) {
  if (figure === "server: heap bytes") return 2 * MIB + devices * KNOWN_DEVICE_BYTES;
  if (figure.endsWith("resident bytes")) return baseline / 4;
  if (figure.endsWith("heap bytes")) return 2 * MIB;
  if (figure.endsWith("buffer bytes")) return MIB / 4;
  return 0;
}

/** `devices` is how many came between the two readings. */
export function compare(baseline: Reading, end: Reading, devices = 0) {
  return Object.keys({ ...baseline.figures, ...end.figures }).map((figure) => {
    const [before, after] = [baseline.figures[figure] ?? 0, end.figures[figure] ?? 0];
    return { figure, before, after, leaks: after > before + allowanceFor(figure, before, devices) };
  });
}

export function grownTables(baseline: Reading, end: Reading) {
  return Object.entries(end.tables)
    .map(([table, { size, clue }]) => ({ table, before: baseline.tables[table]?.size ?? 0, after: size, clue }))
    .filter(({ before, after }) => after > before)
    .toSorted((a, b) => b.after - b.before - (a.after - a.before));
}
