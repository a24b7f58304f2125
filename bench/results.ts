// What a run found, in a form that can be saved and drawn later.
import type { Figure, Target } from "./row.ts";

export type Outcome = readonly number[] | "failed" | "not installed" | "not run";

export interface Result extends Omit<Figure, "rival"> {
  readonly moim: Outcome;
  readonly peer?: { readonly name: string; readonly outcome: Outcome };
  /** From `--quick`, and so not to be quoted. */
  readonly quick: boolean;
  /** When, on what and with which versions. */
  readonly conditions: string;
}

function joined(one: Outcome, other: Outcome): Outcome {
  if (typeof one === "string") return one;
  return typeof other === "string" ? other : [...one, ...other];
}

/** Two trials of one figure as one. If either has no samples, as when it failed, neither does the whole. */
export function pooled(one: Result, other: Result | undefined): Result {
  if (other === undefined) return one;
  const peer = one.peer && other.peer && { ...one.peer, outcome: joined(one.peer.outcome, other.peer.outcome) };
  return { ...one, moim: joined(one.moim, other.moim), ...(peer && { peer }) };
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? NaN) + (sorted[Math.ceil(middle)] ?? NaN)) / 2;
}

export function ratioOf({ moim, peer }: Result): number | undefined {
  if (typeof moim === "string" || peer === undefined || typeof peer.outcome === "string") return undefined;
  return median(moim) / median(peer.outcome);
}

/** Undefined if a figure that the target needs is missing. */
export function meets(result: Result, target: Target): boolean | undefined {
  if ("limit" in target) return typeof result.moim === "string" ? undefined : median(result.moim) <= target.limit;
  const ratio = ratioOf(result);
  return ratio === undefined ? undefined : ratio <= target.ratio;
}
