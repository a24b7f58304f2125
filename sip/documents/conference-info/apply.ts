// The subscriber's half of partial notification (RFC 4575 §4.6).
import { defined, nonEmpty } from "../defined.ts";
import type { ConferenceEndpoint, ConferenceUser, ElementState, VersionedConferenceInfo } from "./document.ts";

/** All that a subscriber knows: a full document, or a deleted one once the conference has ended. */
export interface KnownConference extends VersionedConferenceInfo {
  readonly state: "full" | "deleted";
  readonly users: readonly ConferenceUser[];
}

export type ConferenceUpdate =
  | { readonly outcome: "applied"; readonly conference: KnownConference }
  /** The document was no newer than what is known. */
  | { readonly outcome: "stale"; readonly conference: KnownConference }
  /** A document was missed: refresh the subscription to get the full state. */
  | { readonly outcome: "gap"; readonly conference: KnownConference | undefined };

interface Row {
  readonly entity: string;
  readonly state?: ElementState;
}

function mergeRows<T extends Row>(
  known: readonly T[] = [],
  updates: readonly T[] = [],
  merge: (known: T | undefined, update: T) => T,
): T[] {
  const table = new Map(known.map((row) => [row.entity, row]));
  for (const update of updates) {
    if (update.state === "deleted") table.delete(update.entity);
    else table.set(update.entity, merge(update.state === "partial" ? table.get(update.entity) : undefined, update));
  }
  return [...table.values()];
}

/** Media have a key but no state, so each one named is replaced whole and the others stay. */
function mergeEndpoint(known: ConferenceEndpoint | undefined, update: ConferenceEndpoint): ConferenceEndpoint {
  const media = new Map([...(known?.media ?? []), ...(update.media ?? [])].map((stream) => [stream.id, stream]));
  return defined({ ...known, ...defined(update), state: undefined, media: nonEmpty([...media.values()]) });
}

function mergeUser(known: ConferenceUser | undefined, update: ConferenceUser): ConferenceUser {
  const endpoints = nonEmpty(mergeRows(known?.endpoints, update.endpoints, mergeEndpoint));
  return defined({ ...known, ...defined(update), state: undefined, endpoints });
}

function merge(known: KnownConference | undefined, document: VersionedConferenceInfo): KnownConference {
  const { entity, version, usersState = document.state } = document;
  if (document.state === "deleted") return { entity, state: "deleted", version, users: [] };
  const kept = usersState === "partial" ? known?.users : [];
  return defined({
    entity,
    state: "full",
    version,
    description: document.description ?? known?.description,
    conferenceState: document.conferenceState ?? known?.conferenceState,
    users: usersState === "deleted" ? [] : mergeRows(kept, document.users, mergeUser),
  });
}

/** What is known after one more NOTIFY. Start each subscription from undefined; neither argument is changed. */
export function applyConferenceInfo(
  known: KnownConference | undefined,
  document: VersionedConferenceInfo,
): ConferenceUpdate {
  if (known !== undefined && document.version <= known.version) return { outcome: "stale", conference: known };
  if (document.state !== "partial") return { outcome: "applied", conference: merge(undefined, document) };
  if (known?.state !== "full" || document.version > known.version + 1) return { outcome: "gap", conference: known };
  return { outcome: "applied", conference: merge(known, document) };
}
