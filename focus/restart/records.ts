// What a meeting stores besides its state, all under the room's name.
import type { RoomMode } from "../../mixer/index.ts";
import type { Dated, DialogState, RecordStore, RoomAdmission, SessionSnapshot } from "../../sip/index.ts";
import type { FocusContext } from "../context.ts";
import type { LampsSnapshot } from "../lamps.ts";
import type { LegSnapshot } from "../media/leg-snapshot.ts";
import type { Person } from "../person.ts";
import type { SentBranch } from "./branches.ts";

/** An answered call. */
export interface ParticipantRecord {
  readonly person: Person;
  readonly entity: string;
  readonly inviter?: string | undefined;
  readonly admission: RoomAdmission;
  readonly joinedAt?: number | undefined;
  readonly lamps: LampsSnapshot;
  readonly session: SessionSnapshot;
  readonly mode: RoomMode;
  /** As `mediaSiteFor` gave it. */
  readonly site?: string | undefined;
  /** Absent for a browser, and until a phone has answered our first offer. */
  readonly leg?: LegSnapshot | undefined;
}

/** Someone who was cut off and is expected back. */
export interface AbsenteeRecord {
  readonly person: Person;
}

/** An invitation that is ringing. */
export interface RingingRecord {
  readonly branches: readonly SentBranch[];
  /** The early dialog with each device that rings. */
  readonly devices: readonly DialogState[];
  readonly referrers: readonly { readonly dialog: DialogState; readonly event: string }[];
}

export interface MeetingStores {
  readonly participants: RecordStore<Dated<ParticipantRecord>>;
  readonly absentees: RecordStore<Dated<AbsenteeRecord>>;
  readonly ringing: RecordStore<Dated<RingingRecord>>;
}

export function meetingStores({ records }: FocusContext): MeetingStores {
  return { participants: records("participants"), absentees: records("absentees"), ringing: records("ringing") };
}
