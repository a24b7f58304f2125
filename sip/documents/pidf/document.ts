import type { XmlElement } from "../../xml/index.ts";

export const PIDF_TYPE = "application/pidf+xml";

export const PIDF = "urn:ietf:params:xml:ns:pidf";
export const DATA_MODEL = "urn:ietf:params:xml:ns:pidf:data-model";
export const RPID = "urn:ietf:params:xml:ns:pidf:rpid";

/** RFC 4480 §3.2, as its schema has them. */
export const ACTIVITIES = [
  "appointment",
  "away",
  "breakfast",
  "busy",
  "dinner",
  "holiday",
  "in-transit",
  "looking-for-work",
  "meal",
  "meeting",
  "on-the-phone",
  "performance",
  "permanent-absence",
  "playing",
  "presentation",
  "shopping",
  "sleeping",
  "spectator",
  "steering",
  "travel",
  "tv",
  "vacation",
  "working",
  "worship",
] as const;
export type Activity = (typeof ACTIVITIES)[number];

export interface Note {
  readonly text: string;
  readonly lang?: string;
}

/** What tuples, persons and devices share (RFC 4479 §3). */
export interface Component {
  /** The reader leaves it out: linphone makes up new ids for every PUBLISH, and that is no change of state. */
  readonly id?: string;
  readonly notes?: readonly Note[];
  readonly timestamp?: string;
  /** The rest of RPID, such as mood and sphere, and elements of other namespaces. */
  readonly extensions?: readonly XmlElement[];
}

export interface Tuple extends Component {
  readonly basic: "open" | "closed";
  readonly contact?: string;
  /** From 0 to 1. */
  readonly priority?: number;
  readonly deviceId?: string;
}

export interface Person extends Component {
  readonly activities: readonly Activity[];
  /** Activities in free text: `<rpid:other>`. */
  readonly otherActivities?: readonly Note[];
  readonly activityNotes?: readonly Note[];
  /** When the activities begin and end. */
  readonly from?: string;
  readonly until?: string;
}

export interface Device extends Component {
  readonly deviceId: string;
}

/** A PIDF document (RFC 3863) as plain data. Two that say the same are read into the same JSON. */
export interface PresenceDocument {
  readonly entity: string;
  readonly tuples: readonly Tuple[];
  readonly notes?: readonly Note[];
  readonly person?: Person;
  readonly devices?: readonly Device[];
  readonly extensions?: readonly XmlElement[];
}
