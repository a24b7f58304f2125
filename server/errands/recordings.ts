import type { RecordingEntry } from "../../focus/index.ts";
import { committed } from "../../sip/index.ts";
import type { Core } from "../core.ts";
import { mayHave, newestFirst, placeOf, type Listener } from "../recording-access.ts";

export interface Wanted {
  readonly room?: string | undefined;
  readonly before?: string | undefined;
  readonly limit: number;
}

export function recordings({ conferencing }: Core, who: Listener, { room, before, limit }: Wanted): RecordingEntry[] {
  return conferencing.focus.recordings.all
    .filter((entry) => mayHave(who, entry) && entry.room === (room ?? entry.room))
    .filter((entry) => before === undefined || placeOf(entry) < before)
    .sort(newestFirst)
    .slice(0, limit);
}

export function recording({ conferencing }: Core, id: string): RecordingEntry | undefined {
  return conferencing.focus.recordings.find(id);
}

export async function deleteRecording(
  core: Core,
  id: string,
  who: Listener,
): Promise<"gone" | "not theirs" | "running" | "not stored"> {
  const entry = recording(core, id);
  if (entry === undefined) return "gone";
  if (!mayHave(who, entry)) return "not theirs";
  if (entry.state === "recording") return "running";
  return (await committed(core.conferencing.focus.recordings.remove(id))) ? "gone" : "not stored";
}
