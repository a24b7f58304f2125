// A row is one set-up, run for Moim and for its peers. It yields samples of one or more figures.
import type { Teardown } from "./teardown.ts";

export interface Peer {
  readonly name: string;
  /** The Debian packages that it still needs. */
  missing(): string[];
  version(): string | undefined;
}

export interface Run {
  /** Runs when the trial ends, however it ends. */
  readonly teardown: Teardown;
  /** Asks for a rough figure soon. */
  readonly quick: boolean;
}

export interface Sample {
  /** By the name of the figure. A sample need not hold every figure of its row. */
  readonly values: Readonly<Record<string, number>>;
  /** Shown with the progress. */
  readonly remark?: string;
}

/** Starts a fresh server, loads it and yields samples. Throws if any operation fails. */
export type Trial = (run: Run) => AsyncIterable<Sample>;

/** A peer under a row's load. Figures that share this object share one trial. */
export interface Rival {
  readonly peer: Peer;
  /** How it is set up, where that is not the usual way. */
  readonly setUp?: string;
  readonly trial: Trial;
}

/** Less is better. Moim's median may be at most `ratio` times the peer's, or at most `limit` in the figure's unit. */
export type Target = { readonly ratio: number } | { readonly limit: number };

export interface Figure {
  /** Its key in samples and in saved results, unique among all rows. */
  readonly name: string;
  readonly work: string;
  /** Such as "µs", "B", "ms" or "%". Times in µs are CPU time. */
  readonly unit: string;
  /** What the figure is counted for, such as "REGISTER". */
  readonly per?: string;
  readonly rival?: Rival;
  readonly target?: Target;
}

export interface Row {
  /** The argument that picks it. */
  readonly name: string;
  readonly moim: Trial;
  readonly figures: readonly Figure[];
}
