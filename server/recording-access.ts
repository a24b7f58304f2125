import type { RecordingEntry } from "../focus/index.ts";

/** An account, as far as recordings care. */
export interface Listener {
  readonly admin: boolean;
  readonly stamp: string;
}

export function mayHave({ admin, stamp }: Listener, { moderators }: RecordingEntry): boolean {
  return admin || moderators.includes(stamp);
}

/** In the order of the list, even when the recording that a page ended on has since been deleted. */
export function placeOf({ startedAt, id }: RecordingEntry): string {
  return `${String(startedAt).padStart(15, "0")}-${id}`;
}

export function newestFirst(a: RecordingEntry, b: RecordingEntry): number {
  return placeOf(a) < placeOf(b) ? 1 : -1;
}
