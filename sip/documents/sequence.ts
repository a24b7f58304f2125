/** Why a versioned document cannot be applied. After a gap, refresh the subscription to get the whole state. */
export interface OutOfSequence {
  readonly outcome: "stale" | "gap";
}

export function outOfSequence(known: number | undefined, version: number, full: boolean): OutOfSequence | undefined {
  if (known !== undefined && version <= known) return { outcome: "stale" };
  return full || known === version - 1 ? undefined : { outcome: "gap" };
}
