import type { RecordStore } from "../sip/index.ts";
import type { CallQuota } from "./call-quota.ts";
import type { FocusContext } from "./context.ts";
import type { Pins } from "./door/pins.ts";
import type { Recordings } from "./recording/recordings.ts";
import type { MeetingStores } from "./restart/records.ts";
import type { RoomState } from "./room-state.ts";

/** What all rooms share. */
export interface FocusParts extends FocusContext {
  readonly states: RecordStore<Partial<RoomState>>;
  readonly stores: MeetingStores;
  readonly pins: Pins;
  readonly quota: CallQuota;
  readonly recordings: Recordings;
}
