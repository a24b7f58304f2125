import { outOfSequence, type OutOfSequence } from "../sequence.ts";
import type { Watcher, Watcherinfo } from "./document.ts";

export interface KnownWatchers {
  readonly version: number;
  /** Without those that have terminated. */
  readonly watchers: readonly Watcher[];
}

export type WatcherinfoUpdate = { readonly outcome: "applied"; readonly known: KnownWatchers } | OutOfSequence;

/** What a subscriber to one resource knows once this document has come (RFC 3858 §4). */
export function applyWatcherinfo(known: KnownWatchers | undefined, document: Watcherinfo): WatcherinfoUpdate {
  const { version, state, lists } = document;
  const refusal = outOfSequence(known?.version, version, state === "full");
  if (refusal !== undefined) return refusal;
  const all = [...(state === "full" ? [] : (known?.watchers ?? [])), ...lists.flatMap(({ watchers }) => watchers)];
  const latest = [...new Map(all.map((watcher) => [watcher.id, watcher])).values()];
  return { outcome: "applied", known: { version, watchers: latest.filter(({ status }) => status !== "terminated") } };
}
