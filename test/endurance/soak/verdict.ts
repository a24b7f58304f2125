import type { Reading } from "./reading.ts";

const MIB = 2 ** 20;

/** Counts must come back exactly. The engine's own caches and the allocator's slack keep sizes from doing so. */
function allowanceFor(figure: string, baseline: number) {
  if (figure.endsWith("resident bytes")) return baseline / 4;
  if (figure.endsWith("heap bytes")) return 2 * MIB;
  // Only reported. It is bounded by the program's size, and is part of resident memory.
  if (figure.endsWith("compiled code bytes")) return Infinity;
  // Only reported. It tells when V8 last chose to collect, not what is held.
  if (figure.endsWith("with garbage")) return Infinity;
  if (figure.endsWith("buffer bytes")) return MIB / 4;
  return 0;
}

export function compare(baseline: Reading, end: Reading) {
  return Object.keys({ ...baseline.figures, ...end.figures }).map((figure) => {
    const [before, after] = [baseline.figures[figure] ?? 0, end.figures[figure] ?? 0];
    return { figure, before, after, leaks: after > before + allowanceFor(figure, before) };
  });
}

export function grownTables(baseline: Reading, end: Reading) {
  return Object.entries(end.tables)
    .map(([table, { size, clue }]) => ({ table, before: baseline.tables[table]?.size ?? 0, after: size, clue }))
    .filter(({ before, after }) => after > before)
    .toSorted((a, b) => b.after - b.before - (a.after - a.before));
}
