import { LiveRecord } from "../../sip/index.ts";
import type { FocusParts } from "../parts.ts";
import type { Person } from "../person.ts";
import type { AbsenteeRecord } from "./records.ts";

/** Stores that a room expects someone back, so that a restart neither shuts them out nor ends the meeting. */
export function noteAbsence({ dialogs, stores }: FocusParts, room: string, person: Person): LiveRecord<AbsenteeRecord> {
  const place = { store: stores.absentees, address: room, key: person.key };
  const record = new LiveRecord<AbsenteeRecord>(dialogs.endpoint.clock, place, () => ({ person }));
  void record.save();
  return record;
}
