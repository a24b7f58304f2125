// The subscriber's half of partial notification (RFC 3680 §5.2).
import type { Reginfo, ReginfoRegistration } from "./document.ts";

export interface ReginfoUpdate {
  /** A stale document changes nothing. After a gap it is applied, and the subscription should be refreshed. */
  readonly outcome: "applied" | "stale" | "gap";
  /** A full document, without terminated contacts. */
  readonly reginfo: Reginfo;
}

function merge(known: ReginfoRegistration | undefined, update: ReginfoRegistration): ReginfoRegistration {
  const rows = new Map([...(known?.contacts ?? []), ...update.contacts].map((contact) => [contact.id, contact]));
  return { ...update, contacts: [...rows.values()].filter(({ state }) => state === "active") };
}

/** What is known after one more NOTIFY. Start each subscription from undefined; neither argument is changed. */
export function applyReginfo(known: Reginfo | undefined, document: Reginfo): ReginfoUpdate {
  const { version, state } = document;
  if (known !== undefined && version <= known.version) return { outcome: "stale", reginfo: known };
  const kept = state === "partial" ? (known?.registrations ?? []) : [];
  const tables = new Map(kept.map((registration) => [registration.id, registration]));
  for (const update of document.registrations) tables.set(update.id, merge(tables.get(update.id), update));
  const missed = state === "partial" && known?.version !== version - 1;
  return {
    outcome: missed ? "gap" : "applied",
    reginfo: { version, state: "full", registrations: [...tables.values()] },
  };
}
