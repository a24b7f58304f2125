import type { Mixer } from "../mixer/index.ts";
import type {
  Dialogs,
  Domain,
  Field,
  Flow,
  Notifier,
  RecordStore,
  Request,
  Send,
  SessionTimerLimits,
} from "../sip/index.ts";

export interface StandingRoom {
  readonly relay: boolean;
  readonly pin?: string;
}

/** A conference from the factory, as it is stored under its name. */
export interface ConferenceRecord {
  readonly creator: string;
}

/** A user's registered devices. */
export interface Devices {
  /** The flow of the foremost. Absent when only their script can lead anywhere. */
  readonly flow: Flow | undefined;
  /** Sends each what `adapt` makes of a request, with one Record-Route that leads back to us. */
  readonly sender: (adapt: (request: Request, flow: Flow) => Request) => Send;
}

/** Someone's arrival in a room or departure from it. */
export interface Attendance {
  readonly event: "joined" | "left";
  readonly room: string;
  readonly user: string;
  readonly cause?: string | undefined;
}

/** All that the focus needs from the rest of the server. */
export interface FocusContext {
  readonly dialogs: Dialogs;
  readonly notifier: Notifier;
  readonly mixer: Mixer;
  readonly store: RecordStore<ConferenceRecord>;
  readonly domain: Domain;
  readonly sessionTimer: SessionTimerLimits;
  /** Milliseconds between checks on a caller from whom no media is due. */
  readonly probeInterval: number;
  readonly maxParticipants: number;
  /** Rooms made by the factory. */
  readonly maxRooms: number;
  readonly standingRoom: (name: string) => StandingRoom | undefined;
  readonly account: (name: string) => { readonly displayName?: string } | undefined;
  readonly devices: (user: string) => Devices | undefined;
  readonly attended: (attendance: Attendance) => void;
}

/** The user part of the conference factory's URI (RFC 4579 §3.2). */
export const FACTORY = "conference";
export const CONFERENCE_EVENT = "conference";

export const FOCUS_EXTENSIONS = ["timer", "norefersub", "replaces"];
export const FOCUS_ALLOW: Field = ["Allow", "INVITE, ACK, CANCEL, BYE, UPDATE, OPTIONS, REFER, SUBSCRIBE, MESSAGE"];
export const FOCUS_CAPABILITIES: readonly Field[] = [FOCUS_ALLOW, ["Allow-Events", CONFERENCE_EVENT]];
