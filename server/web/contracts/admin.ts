import type { Person } from "./session.ts";

/** A list comes in order of name, a page at a time. */
export interface Paged {
  /** How many match on all pages. */
  readonly total: number;
  /** The `after` that gives the next page, if there is one. */
  readonly next?: string;
  /** Part of the cluster did not answer, so its meetings are missing or count as empty. */
  readonly partial?: boolean;
}

export interface AdminUser extends Person {
  readonly admin: boolean;
  /** How many contacts are registered. */
  readonly contacts: number;
}

export interface AdminUsersResponse extends Paged {
  readonly users: readonly AdminUser[];
}

export interface PasswordRequest {
  /** Without one, the server makes one. */
  readonly password?: string;
}

export interface PasswordResponse {
  /** Only if the server made it, and only this once. */
  readonly password?: string;
}

export interface NewUserRequest extends Person, PasswordRequest {
  readonly admin?: boolean;
}

export interface UserChangeRequest {
  readonly admin: boolean;
}

export interface AdminRoom {
  readonly name: string;
  readonly relay: boolean;
  readonly pin: string | null;
  readonly owners: readonly string[];
  /** How many calls are in it now. */
  readonly participants: number;
}

export interface AdminRoomsResponse extends Paged {
  readonly rooms: readonly AdminRoom[];
}

export interface RoomChangeRequest {
  /** Null takes it away. */
  readonly pin?: string | null;
  /** They replace all that the room had. */
  readonly owners?: readonly string[];
}

export interface NewRoomRequest extends RoomChangeRequest {
  readonly name: string;
  readonly relay?: boolean;
}

/** As `moim contact list --json` prints it. Times are seconds from now. */
export type AdminContact =
  | {
      readonly uri: string;
      readonly state: "active";
      readonly expires: number;
      readonly q: number;
      readonly source: string;
      readonly parameters: string;
      readonly path: readonly string[];
      readonly codecs: readonly string[] | null;
      readonly thirdParty: boolean;
    }
  | { readonly uri: string; readonly state: "probation"; readonly retryAfter: number }
  | { readonly uri: string; readonly state: "rejected" };

export interface UserContacts extends Person {
  readonly contacts: readonly AdminContact[];
}

export interface AdminDevicesResponse extends Paged {
  /** Those who have a contact that is registered or barred. */
  readonly users: readonly UserContacts[];
}

export interface ContactOrderRequest {
  readonly action: "shorten" | "deactivate" | "probation" | "reject" | "allow";
  /** Without one, it is for all of the user's contacts. */
  readonly uri?: string;
  /** For `shorten` and `probation`. */
  readonly seconds?: number;
}

export interface ContactOrderResponse {
  /** The URIs of the contacts that it changed. */
  readonly changed: readonly string[];
}

/** One call with a room. */
export interface MeetingCaller {
  /** A user's name, a guest's digest username, or an outsider's URI. */
  readonly user: string;
  readonly kind: "user" | "guest" | "outsider";
  readonly displayName: string;
  /** Its entity in the roster. */
  readonly endpoint: string;
  /** Absent while it rings, as `device` is. */
  readonly callId?: string;
  readonly role: string;
  readonly state: "pin" | "lobby" | "ringing" | "connected" | "held" | "muted";
  readonly device?: "phone" | "browser";
  readonly codec?: string;
  readonly encryption?: "none" | "sdes-srtp" | "dtls-srtp";
  /** ISO 8601. Absent until they are let in. */
  readonly joinedAt?: string;
  /** This and the rest are of what the caller sends. */
  readonly packetsReceived: number;
  readonly packetsLost: number;
  /** From 0 to 1. */
  readonly loss: number;
  readonly jitterMs: number;
}

/** A standing room or a conference that has a caller. */
export interface Meeting {
  readonly name: string;
  readonly title: string;
  readonly subject?: string;
  readonly relay: boolean;
  readonly locked: boolean;
  readonly recording: boolean;
  readonly callers: readonly MeetingCaller[];
  /** In a cluster, the name of the node that holds it. */
  readonly node?: string;
}

export interface MeetingsResponse extends Paged {
  readonly meetings: readonly Meeting[];
}
