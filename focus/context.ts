import type { Mixer } from "../mixer/index.ts";
import type {
  CallReport,
  Dialogs,
  Domain,
  Field,
  Flow,
  ListLimits,
  Notifier,
  RecordStore,
  Refusal,
  Reply,
  Request,
  Result,
  Send,
  SessionTimerLimits,
} from "../sip/index.ts";

export interface StandingRoom {
  readonly relay: boolean;
  readonly pin?: string | undefined;
  /** The stamps of those whose accounts exist. */
  readonly owners: readonly string[];
}

export interface FocusAccount {
  /** Differs from that of any earlier account of the same name. */
  readonly stamp: string;
  readonly displayName?: string | undefined;
  readonly admin: boolean;
}

/** Where recordings are kept, each in one file. */
export interface RecordingFiles {
  /** Makes the folder and an empty file, if need be, and gives the file's path. */
  prepare(id: string): Promise<Result<string>>;
  describe(
    id: string,
  ): Promise<{ readonly path: string; readonly bytes: number; readonly writtenAt: number } | undefined>;
  remove(id: string): Promise<void>;
}

/** A user's registered devices, or the way to an outsider. */
export interface Devices {
  /** The flow of the foremost. Absent when only their script can lead anywhere. */
  readonly flow: Flow | undefined;
  /** Sends each what `adapt` makes of a request, and if it `isRouted`, one Record-Route that leads back to us. */
  readonly sender: (adapt: (request: Request, flow: Flow) => Request, isRouted: (flow: Flow) => boolean) => Send;
  /** The user whose registered contact gave this reply. */
  readonly ownerOf: (reply: Reply) => string | undefined;
}

export interface FocusUsage {
  /** The calls that count against a person. */
  callsOf(name: string): number;
  /** The maker of each room from the factory. */
  creators(): readonly string[];
}

/** All that the focus needs from the rest of the server. */
export interface FocusContext {
  readonly dialogs: Dialogs;
  readonly notifier: Notifier;
  readonly mixer: Mixer;
  readonly records: <T>(kind: string) => RecordStore<T>;
  readonly recordingFiles: RecordingFiles;
  readonly domain: Domain;
  readonly sessionTimer: SessionTimerLimits;
  /** Milliseconds between checks on a caller from whom no media is due. */
  readonly probeInterval: number;
  readonly maxParticipants: number;
  /** Rooms made by the factory. */
  readonly maxRooms: number;
  readonly maxRoomsPerUser: number;
  readonly maxCallsPerUser: number;
  /** What each of the foci that share the limits above has in use, this one included. */
  readonly usages: () => readonly FocusUsage[];
  /** Whether requests for a room of this name would come to this focus. */
  readonly mayHost?: ((name: string) => boolean) | undefined;
  readonly listLimits: ListLimits;
  readonly realm: () => string;
  readonly standingRoom: (name: string) => StandingRoom | undefined;
  readonly account: (name: string) => FocusAccount | undefined;
  readonly devices: (user: string) => Devices | undefined;
  /** The user who has registered this Contact. */
  readonly deviceOwner: (uri: string) => string | undefined;
  /** The `+sip.instance` of the device that the user has registered on this flow. */
  readonly instanceOn: (user: string, flow: Flow) => string | undefined;
  /** Whether the account with this stamp has registered a device that this flow leads to. */
  readonly hasDeviceOn: (stamp: string, flow: Flow) => boolean;
  /** A refusal unless the inviter could call it themselves. */
  readonly outside: (inviter: string, uri: string) => Devices | Refusal;
  readonly isAvailableTo: (watcher: string, user: string) => boolean;
  readonly reportCall: (report: CallReport) => void;
  readonly log: (level: "info" | "warn", message: string, details: object) => void;
}

/** The user part of the conference factory's URI (RFC 4579 §3.2). */
export const FACTORY = "conference";
export const CONFERENCE_EVENT = "conference";
/** Names an endpoint of the roster: from us the device's own, and in an INVITE to us the one to replace. */
export const ENDPOINT_HEADER = "Moim-Endpoint";

export const FOCUS_EXTENSIONS = ["timer", "norefersub", "replaces", "multiple-refer"];
export const FOCUS_ALLOW: Field = [
  "Allow",
  "INVITE, ACK, CANCEL, BYE, UPDATE, OPTIONS, REFER, SUBSCRIBE, MESSAGE, INFO",
];
export const FOCUS_CAPABILITIES: readonly Field[] = [FOCUS_ALLOW, ["Allow-Events", CONFERENCE_EVENT]];
