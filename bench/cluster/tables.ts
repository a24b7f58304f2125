// The cluster's results, and the estimate that follows from them, as the Markdown that docs/performance.md holds.
import { rounded, withUnit } from "../report.ts";
import { median, type Result } from "../results.ts";
import { CORES_PER_NODE, estimateFrom, totalOf, type Demand, type Measured } from "./estimate.ts";
import { costFigure, COSTS, keysOf, MEMORIES, memoryFigure, SIZES, WORKS } from "./figures.ts";

const DEMAND_COLUMNS: Readonly<Record<string, (demand: Demand) => number>> = {
  "Nodes, cores": ({ costs }) => costs.nodes / 1e6,
  "PostgreSQL, cores": ({ costs }) => costs.postgres / 1e6,
  "Writes a second": ({ perSecond, writes }) => perSecond * writes,
  "Write-ahead log, MB/s": ({ costs }) => costs.walBytes / 1e6,
  "NATS, cores": ({ costs }) => costs.nats / 1e6,
  "NATS, MB/s": ({ costs }) => costs.natsBytes / 1e6,
};

function table(headings: readonly string[], rows: readonly (readonly string[])[]): string {
  return [headings, headings.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |\n`).join("");
}

/** Throws for a figure that is missing, so that nothing is estimated from a part of the results. */
function measuredIn(results: readonly Result[]): Measured {
  return (figure) => {
    const outcome = results.find(({ name }) => name === figure)?.moim ?? "not run";
    if (typeof outcome === "string") throw new Error(`The cluster's tables need ${figure} (${outcome})`);
    return median(outcome);
  };
}

export function clusterTables(results: readonly Result[]): string {
  const measured = measuredIn(results);
  const costs = keysOf(WORKS).flatMap((work) =>
    SIZES.map((size) => [
      size === SIZES[0] ? WORKS[work].work : "",
      String(size),
      ...keysOf(COSTS).map((cost) => withUnit(measured(costFigure(size, work, cost)), COSTS[cost].unit)),
    ]),
  );
  const memories = keysOf(MEMORIES).map((kind) => [MEMORIES[kind].work, withUnit(measured(memoryFigure(kind)), "B")]);
  const notes = [
    "Medians, for each operation. Times in µs are CPU time.",
    ...(results.some(({ quick }) => quick) ? ["Some rows were quick, and are only a rough guide."] : []),
    ...new Set(results.map(({ conditions }) => conditions)),
  ];
  return [
    table(["Work", "Nodes", ...Object.values(COSTS).map(({ heading }) => heading)], costs),
    table(["Memory in use", "Bytes"], memories),
    `${notes.join(" ")}\n`,
  ].join("\n");
}

export function estimateTable(results: readonly Result[]): string {
  const { nodes, fits, demands, bytes } = estimateFrom(measuredIn(results));
  const parts = Object.values(DEMAND_COLUMNS);
  const rows = demands.map((demand) => [
    demand.what,
    ...[demand.times, demand.perSecond, ...parts.map((part) => part(demand))].map(rounded),
  ]);
  const total = ["In all", "", "", ...parts.map((part) => rounded(totalOf(demands, part)))];
  const gigabytes = (count: number): string => `${rounded(count / 1e9)} GB`;
  const verdict = [
    fits
      ? `That is **${nodes} nodes**, each busy for at most ${CORES_PER_NODE} of a core.`
      : `Even **${nodes} nodes**, the most that can own addresses, would each be busy for over ${CORES_PER_NODE} of a core.`,
    `Each has **${gigabytes(bytes.everyone + bytes.own)}** in use:`,
    `${gigabytes(bytes.everyone)} for all accounts and bindings, and ${gigabytes(bytes.own)} for its share of the rest.`,
  ];
  const headings = ["Each user's phone", "An hour", "A second, in all", ...Object.keys(DEMAND_COLUMNS)];
  return `${table(headings, [...rows, total])}\n${verdict.join(" ")}\n`;
}
