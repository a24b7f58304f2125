import {
  noteOf,
  readPidf,
  statusOf,
  type Lamp,
  type ListMember,
  type PresenceDocument,
  type Status,
} from "../../sip/documents/index.ts";

export interface Availability {
  readonly status: Status;
  readonly note: string | undefined;
  /** Only a browser acts on a REFER outside a call. */
  readonly isInBrowser: boolean;
  /** Why there is no status to see: they have yet to answer, or have said no. */
  readonly withheld: "pending" | "refused" | undefined;
}

export interface Buddy extends Availability {
  readonly user: string;
  readonly name: string;
  readonly isRinging: boolean;
}

export type Condition = Status | "ringing" | "pending" | "refused";

export const OFFLINE: Availability = { status: "offline", note: undefined, isInBrowser: false, withheld: undefined };

/** From the soonest to answer to the least likely. */
const ORDER: readonly Status[] = ["online", "be-right-back", "on-the-phone", "busy", "meal", "away", "offline"];
const alphabet = new Intl.Collator(undefined, { sensitivity: "base", numeric: true });

export function availabilityIn(document: PresenceDocument): Availability {
  const isInBrowser = document.tuples.some(
    ({ basic, contact }) => basic === "open" && /;transport=wss?\b/i.test(contact ?? ""),
  );
  return { status: statusOf(document), note: noteOf(document), isInBrowser, withheld: undefined };
}

export function availabilityOf({ state, reason, body }: ListMember): Availability {
  if (state === "pending") return { ...OFFLINE, withheld: "pending" };
  if (reason === "rejected") return { ...OFFLINE, withheld: "refused" };
  const document = body && readPidf(body);
  return document?.ok ? availabilityIn(document.value) : OFFLINE;
}

/** A lamp is lit from the moment of dialling, where a status waits for the answer. */
export function buddyWith(user: string, name: string, availability: Availability, lamp: Lamp = "idle"): Buddy {
  const shown = availability.withheld === undefined ? lamp : "idle";
  const status = shown === "busy" ? "on-the-phone" : availability.status;
  return { ...availability, user, name, status, isRinging: shown === "ringing" };
}

/** Whether a ring now would most likely be unwelcome, or unheard. */
export function isOccupied(status: Status | undefined): boolean {
  return status === "busy" || status === "on-the-phone" || status === "offline";
}

/** What to call their state. */
export function conditionOf({ withheld, isRinging, status }: Buddy): Condition {
  return withheld ?? (isRinging ? "ringing" : status);
}

export function availableFirst(a: Buddy, b: Buddy): number {
  return ORDER.indexOf(a.status) - ORDER.indexOf(b.status) || byName(a, b);
}

export function byName(a: Findable, b: Findable): number {
  return alphabet.compare(a.name, b.name);
}

/** Decomposing drops accents, and lets a Hangul syllable match while it is still being typed. */
function folded(text: string): string {
  return text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
}

interface Findable {
  readonly user: string;
  readonly name: string;
  readonly note?: string | undefined;
}

const foldedOnce = new WeakMap<Findable, string>();

/** A test for the people that a search finds. */
export function matching(search: string): (person: Findable) => boolean {
  const words = folded(search).split(/\s+/).filter(Boolean);
  if (words.length === 0) return () => true;
  return (person) => {
    const known = foldedOnce.get(person) ?? folded(`${person.name} ${person.user} ${person.note ?? ""}`);
    foldedOnce.set(person, known);
    return words.every((word) => known.includes(word));
  };
}

export function matches(person: Findable, search: string): boolean {
  return matching(search)(person);
}
