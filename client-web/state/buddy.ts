import { noteOf, statusOf, type PresenceDocument, type Status } from "../../sip/documents/index.ts";

export interface Availability {
  readonly status: Status;
  readonly note: string | undefined;
  /** Only a browser acts on a REFER outside a call. */
  readonly isInBrowser: boolean;
}

export interface Buddy extends Availability {
  readonly user: string;
  readonly name: string;
}

export const OFFLINE: Availability = { status: "offline", note: undefined, isInBrowser: false };

/** From the soonest to answer to the least likely. */
const ORDER: readonly Status[] = ["online", "be-right-back", "on-the-phone", "busy", "meal", "away", "offline"];
const alphabet = new Intl.Collator(undefined, { sensitivity: "base", numeric: true });

export function availabilityIn(document: PresenceDocument): Availability {
  const isInBrowser = document.tuples.some(
    ({ basic, contact }) => basic === "open" && /;transport=wss?\b/i.test(contact ?? ""),
  );
  return { status: statusOf(document), note: noteOf(document), isInBrowser };
}

export function availableFirst(a: Buddy, b: Buddy): number {
  return ORDER.indexOf(a.status) - ORDER.indexOf(b.status) || alphabet.compare(a.name, b.name);
}

/** Decomposing drops accents, and lets a Hangul syllable match while it is still being typed. */
function folded(text: string): string {
  return text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
}

export function matches({ user, name, note }: Buddy, search: string): boolean {
  if (search === "") return true;
  const known = folded(`${name} ${user} ${note ?? ""}`);
  return folded(search)
    .split(/\s+/)
    .every((word) => known.includes(word));
}
