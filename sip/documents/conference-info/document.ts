export const CONFERENCE_INFO_TYPE = "application/conference-info+xml";
export const NAMESPACE = "urn:ietf:params:xml:ns:conference-info";
/** For what RFC 4575 has no element. */
export const EXTENSION_NAMESPACE = "urn:moim:conference";

export const ELEMENT_STATES = ["full", "partial", "deleted"] as const;
export const ENDPOINT_STATUSES = [
  "pending",
  "dialing-out",
  "dialing-in",
  "alerting",
  "on-hold",
  "connected",
  "muted-via-focus",
  "disconnecting",
  "disconnected",
] as const;
export const JOINING_METHODS = ["dialed-in", "dialed-out", "focus-owner"] as const;
export const DISCONNECTION_METHODS = ["departed", "booted", "failed", "busy"] as const;
export const MEDIA_STATUSES = ["sendrecv", "sendonly", "recvonly", "inactive"] as const;
export const MUTERS = ["self", "moderator"] as const;

/** How an element relates to what the subscriber already has (RFC 4575 §4.4). Absent means full. */
export type ElementState = (typeof ELEMENT_STATES)[number];
export type EndpointStatus = (typeof ENDPOINT_STATUSES)[number];
export type JoiningMethod = (typeof JOINING_METHODS)[number];
export type DisconnectionMethod = (typeof DISCONNECTION_METHODS)[number];
/** The direction as the participant sees it. */
export type MediaStatus = (typeof MEDIA_STATUSES)[number];
export type Muter = (typeof MUTERS)[number];
/** The roles that our focus gives. An owner is a moderator too. */
export type Role = "owner" | "moderator" | "participant" | "guest";

/** When, why and by whom something was done. */
export interface Execution {
  /** An xs:dateTime, such as `toISOString` gives. */
  readonly when?: string;
  readonly reason?: string;
  readonly by?: string;
}

export interface ConferenceUri {
  readonly uri: string;
  readonly displayText?: string;
  readonly purpose?: string;
}

export interface AvailableMedium {
  readonly label: string;
  readonly displayText?: string;
  readonly type: string;
  readonly status?: MediaStatus;
}

export interface ConferenceDescription {
  readonly displayText?: string;
  readonly subject?: string;
  readonly freeText?: string;
  readonly confUris?: readonly ConferenceUri[];
  readonly serviceUris?: readonly ConferenceUri[];
  readonly maximumUserCount?: number;
  readonly availableMedia?: readonly AvailableMedium[];
}

export interface ConferenceState {
  readonly userCount?: number;
  readonly active?: boolean;
  readonly locked?: boolean;
  /** Our extension: present while the meeting is recorded. */
  readonly recording?: Execution;
  /** Our extension: the last recording stopped by itself, for this reason. */
  readonly recordingFailure?: Execution;
}

export interface ConferenceMedia {
  readonly id: string;
  readonly displayText?: string;
  readonly type?: string;
  readonly label?: string;
  /** For RTP, the SSRC in decimal. */
  readonly srcId?: string;
  readonly status?: MediaStatus;
}

export interface ConferenceEndpoint {
  readonly entity: string;
  readonly state?: ElementState;
  readonly displayText?: string;
  readonly referred?: Execution;
  readonly status?: EndpointStatus;
  readonly joiningMethod?: JoiningMethod;
  readonly joiningInfo?: Execution;
  readonly disconnectionMethod?: DisconnectionMethod;
  readonly disconnectionInfo?: Execution;
  readonly media?: readonly ConferenceMedia[];
  /** Our extension: on whose word the focus drops its sound. A moderator's hides the participant's own. */
  readonly mutedBy?: Muter;
}

export interface ConferenceUser {
  readonly entity: string;
  readonly state?: ElementState;
  readonly displayText?: string;
  readonly roles?: readonly string[];
  readonly endpoints?: readonly ConferenceEndpoint[];
  /** Our extension: since when, as an xs:dateTime. */
  readonly handRaised?: string;
}

/** A conference-info document but for its version, which belongs to each subscription (RFC 4575 §5.2). */
export interface ConferenceInfo {
  readonly entity: string;
  readonly state: ElementState;
  readonly description?: ConferenceDescription;
  readonly conferenceState?: ConferenceState;
  readonly users?: readonly ConferenceUser[];
  /** The state of `<users>`, where it differs from the document's. */
  readonly usersState?: ElementState;
}

export interface VersionedConferenceInfo extends ConferenceInfo {
  readonly version: number;
}
