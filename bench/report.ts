// The results as the Markdown that docs/performance.md holds.
import { median, meets, ratioOf, type Outcome, type Result } from "./results.ts";

export function rounded(value: number): string {
  return value.toLocaleString("en", { maximumSignificantDigits: 3 });
}

export function withUnit(value: number, unit: string): string {
  return `${rounded(value)}${unit === "%" || unit === "×" || unit === "" ? "" : " "}${unit}`;
}

function outcomeCell(outcome: Outcome, unit: string): string {
  if (typeof outcome === "string") return outcome;
  const range = outcome.length === 1 ? "" : ` (${rounded(Math.min(...outcome))}–${rounded(Math.max(...outcome))})`;
  return withUnit(median(outcome), unit) + range;
}

function targetCell(result: Result): string {
  const { target, unit } = result;
  if (target === undefined) return "–";
  const bound = "ratio" in target ? withUnit(target.ratio, "×") : withUnit(target.limit, unit);
  const met = meets(result, target);
  return `≤ ${bound}${met === undefined ? "" : met ? ": met" : ": **missed**"}`;
}

const COLUMNS: Readonly<Record<string, (result: Result) => string>> = {
  Work: ({ work, quick }) => (quick ? `${work} (quick)` : work),
  Per: ({ per }) => per ?? "–",
  Moim: ({ moim, unit }) => outcomeCell(moim, unit),
  Peer: ({ peer, unit }) => (peer === undefined ? "–" : `${peer.name}: ${outcomeCell(peer.outcome, unit)}`),
  "Moim ÷ peer": (result) => ratioOf(result)?.toFixed(2).concat("×") ?? "–",
  Target: targetCell,
};

export function report(results: readonly Result[]): string {
  const headings = Object.keys(COLUMNS);
  const body = results.map((result) => Object.values(COLUMNS).map((cell) => cell(result)));
  const table = [headings, headings.map(() => "---"), ...body].map((cells) => `| ${cells.join(" | ")} |`);
  const notes = [
    "Medians, with the range in brackets. Times in µs are CPU time.",
    ...(results.some(({ quick }) => quick) ? ["A quick row had almost no warm-up, and is only a rough guide."] : []),
    ...new Set(results.map(({ conditions }) => conditions)),
  ];
  return [...table, "", notes.join(" "), ""].join("\n");
}
