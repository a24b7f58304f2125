// Registration information (RFC 3680 §5.1). Times are in seconds.

export const REGINFO_TYPE = "application/reginfo+xml";
export const NAMESPACE = "urn:ietf:params:xml:ns:reginfo";

export const REGISTRATION_STATES = ["init", "active", "terminated"] as const;
export const CONTACT_STATES = ["active", "terminated"] as const;
export const CONTACT_EVENTS = [
  "registered",
  "created",
  "refreshed",
  "shortened",
  "expired",
  "deactivated",
  "probation",
  "unregistered",
  "rejected",
] as const;

/** What brought a contact into its present state (§4.7.1). */
export type ContactEvent = (typeof CONTACT_EVENTS)[number];

/** A Contact parameter that RFC 3261 does not define. The value is as written, quotes and all, or empty. */
export interface UnknownParameter {
  readonly name: string;
  readonly value: string;
}

export interface ReginfoContact {
  readonly id: string;
  readonly state: (typeof CONTACT_STATES)[number];
  readonly event: ContactEvent;
  readonly uri: string;
  readonly displayName?: string;
  readonly durationRegistered?: number;
  readonly expires?: number;
  readonly retryAfter?: number;
  readonly q?: number;
  readonly callId?: string;
  readonly cseq?: number;
  readonly unknownParameters?: readonly UnknownParameter[];
}

export interface ReginfoRegistration {
  readonly aor: string;
  readonly id: string;
  readonly state: (typeof REGISTRATION_STATES)[number];
  readonly contacts: readonly ReginfoContact[];
}

export interface Reginfo {
  readonly version: number;
  readonly state: "full" | "partial";
  readonly registrations: readonly ReginfoRegistration[];
}
