// The results as the Markdown that docs/performance.md holds.
import { availableParallelism, cpus, release, totalmem } from "node:os";
import type { Row } from "./rows.ts";
import { ROUND_SECONDS, ROUNDS, type Round } from "./trial.ts";

export type Outcome = readonly Round[] | "failed" | "not installed" | "not run";

export interface Result {
  readonly row: Row;
  readonly moim: Outcome;
  readonly peer: Outcome;
}

function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? NaN) + (sorted[Math.ceil(middle)] ?? NaN)) / 2;
}

function figure(value: number): string {
  return value.toLocaleString("en", { maximumSignificantDigits: 3 });
}

function costOf({ cpuMicroseconds, operations }: Round): number {
  return cpuMicroseconds / operations;
}

function rateOf({ operations, seconds }: Round): number {
  return operations / seconds;
}

function percentOfCore({ cpuMicroseconds, seconds }: Round): number {
  return cpuMicroseconds / seconds / 10_000;
}

function costCell(outcome: Outcome): string {
  if (typeof outcome === "string") return outcome;
  const costs = outcome.map(costOf);
  return `${figure(median(costs))} (${figure(Math.min(...costs))}–${figure(Math.max(...costs))})`;
}

function ratioCell({ moim, peer }: Result): string {
  if (typeof moim === "string" || typeof peer === "string") return "–";
  return `${(median(moim.map(costOf)) / median(peer.map(costOf))).toFixed(2)}×`;
}

function pairCell({ moim, peer }: Result, of: (round: Round) => number, unit = ""): string {
  return [moim, peer].map((side) => (typeof side === "string" ? "–" : figure(median(side.map(of))) + unit)).join(" / ");
}

const COLUMNS: Readonly<Record<string, (result: Result) => string>> = {
  Work: ({ row }) => row.work,
  "CPU per": ({ row }) => row.unit,
  "Moim, µs": ({ moim }) => costCell(moim),
  Peer: ({ row }) => row.peer.name,
  "Peer, µs": ({ peer }) => costCell(peer),
  "Moim ÷ peer": ratioCell,
  "Per second, Moim / peer": (result) => pairCell(result, rateOf),
  "Of a core, Moim / peer": (result) => pairCell(result, percentOfCore, "%"),
};

function conditions(results: readonly Result[], loadAtStart: number): string {
  const peers = new Set(results.filter(({ peer }) => typeof peer !== "string").map(({ row }) => row.peer));
  const software = [
    `Linux ${/^[\d.]+/.exec(release())?.[0] ?? release()}`,
    `Node ${process.versions.node}`,
    ...[...peers].map((peer) => `${peer.name} ${peer.version() ?? "of unknown version"}`),
  ];
  return [
    `Medians of ${ROUNDS} rounds of ${ROUND_SECONDS} s, with the range in brackets.`,
    `Measured on ${new Date().toISOString().slice(0, 10)} on ${availableParallelism()} cores`,
    `(${cpus()[0]?.model.trim() ?? process.arch}) with ${Math.round(totalmem() / 2 ** 30)} GiB,`,
    `at a load average of ${loadAtStart.toFixed(1)} before the run: ${software.join(", ")}.`,
  ].join(" ");
}

export function describeRound(round: Round): string {
  const parts = [
    `${figure(costOf(round))} µs`,
    `${figure(rateOf(round))}/s`,
    `${figure(percentOfCore(round))}% of a core`,
  ];
  return [...parts, ...(round.remark === undefined ? [] : [round.remark])].join(", ");
}

export function report(results: readonly Result[], loadAtStart: number): string {
  const headings = Object.keys(COLUMNS);
  const body = results.map((result) => Object.values(COLUMNS).map((cell) => cell(result)));
  const table = [headings, headings.map(() => "---"), ...body].map((cells) => `| ${cells.join(" | ")} |`);
  return [...table, "", conditions(results, loadAtStart), ""].join("\n");
}
