import type { IceServer } from "./session.ts";

export interface RoomSummary {
  readonly name: string;
  readonly hasPin: boolean;
  readonly relay: boolean;
  /** How many calls are in it now. */
  readonly participants: number;
  /** Whoever asks may moderate it, and needs no PIN. */
  readonly moderator: boolean;
}

export interface RoomsResponse {
  readonly rooms: readonly RoomSummary[];
}

export interface GuestLinkRequest {
  /** In seconds. A day, or the most that the server allows if that is less. */
  readonly lifetime?: number;
  /** For telling links apart in the list. Guests do not see it. */
  readonly label?: string;
}

/** Times are ISO 8601, here and below. */
export interface GuestLinkSummary {
  readonly id: string;
  readonly label?: string;
  readonly createdBy: string;
  readonly createdAt: string;
  readonly expiresAt: string;
  /** It ends with the meeting, even before it expires. */
  readonly endsWithMeeting: boolean;
}

export interface NewGuestLinkResponse extends GuestLinkSummary {
  /** Told only this once. */
  readonly token: string;
  /** The guest's page on this server: `/guest/TOKEN`. */
  readonly path: string;
}

export interface GuestLinksResponse {
  readonly links: readonly GuestLinkSummary[];
  /** In seconds. */
  readonly maxLifetime: number;
}

/** What a link's holder may know before they knock. */
export interface GuestInvitationResponse {
  readonly title: string;
  readonly invitedBy: string;
  readonly expiresAt: string;
}

export interface GuestRequest {
  readonly name: string;
}

export interface GuestResponse {
  /** The user part of the address to call. */
  readonly room: string;
  /** The username is also the user part of From. */
  readonly sip: { readonly domain: string; readonly username: string; readonly password: string };
  readonly iceServers: IceServer[];
}

export interface RecordingSummary {
  readonly id: string;
  readonly room: string;
  readonly subject?: string;
  readonly startedBy: string;
  readonly startedAt: string;
  /** When its file was last written. Absent while it runs, or if the file is gone. */
  readonly endedAt?: string;
  /** An interrupted one was cut short by a crash. It plays, as does one that failed. */
  readonly state: "recording" | "complete" | "failed" | "interrupted";
  readonly failure?: string;
  readonly bytes: number;
  /** For an audio element or a link, which cannot send a bearer token. It lasts 12 hours, or until sign-out. */
  readonly url: string;
}

export interface RecordingsResponse {
  /** The newest first. */
  readonly recordings: readonly RecordingSummary[];
  /** The `before` that gives the next page, if there is one. */
  readonly next?: string;
}
