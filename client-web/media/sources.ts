export interface Contribution {
  readonly source: number;
  readonly rtpTimestamp: number;
}

/**
 * Which of a receiver's contributing sources are still contributing. A browser lists each for ten seconds, with a
 * time on a clock that differs among browsers, so a source counts as recent while its RTP timestamp moves.
 */
export class RecentSources {
  readonly #lifetime: number;
  #seen = new Map<number, { rtpTimestamp: number; at: number }>();

  constructor(lifetime: number) {
    this.#lifetime = lifetime;
  }

  /** Takes the browser's list, which has the latest first, and gives the recent SSRCs in that order. */
  update(contributions: readonly Contribution[], now: number): string[] {
    const before = this.#seen;
    this.#seen = new Map(
      contributions.map(({ source, rtpTimestamp }) => {
        const known = before.get(source);
        return [source, known?.rtpTimestamp === rtpTimestamp ? known : { rtpTimestamp, at: now }];
      }),
    );
    return [...this.#seen]
      .filter(([, { at }]) => now - at < this.#lifetime)
      .toSorted(([, a], [, b]) => b.at - a.at)
      .map(([source]) => String(source));
  }

  /** When a source was last seen to contribute. */
  lastSeen(source: string): number {
    return this.#seen.get(Number(source))?.at ?? -Infinity;
  }
}

/** The slot that has each source's picture. Someone who was moved is in two for a moment, and the later one counts. */
export function slotsBySource<Slot>(
  slots: readonly { readonly slot: Slot; readonly source: string | undefined; readonly at: number }[],
): Map<string, Slot> {
  const ordered = slots.toSorted((a, b) => a.at - b.at);
  return new Map(ordered.flatMap(({ slot, source }) => (source === undefined ? [] : [[source, slot]])));
}
