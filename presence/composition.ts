import { writePidf, type Person, type PresenceDocument, type Tuple } from "../sip/index.ts";

export interface ComposedPublication {
  /** Stable over the publication's life, so that watchers see stable tuple ids. */
  readonly id: string;
  /** When its document last changed. A refresh is no change. */
  readonly changedAt: number;
  readonly document: PresenceDocument;
}

/** What the server knows without being told. */
export interface Implied {
  readonly open?: boolean;
  readonly onThePhone?: boolean;
}

/** Stands for every device that does not publish, so it tells nothing of how many there are, or where. */
const REACHABLE: Tuple = { id: "online", basic: "open" };
/** Phones show offline only when they are sent a closed tuple. */
const NOBODY: Tuple = { id: "offline", basic: "closed" };

function newestFirst(a: ComposedPublication, b: ComposedPublication): number {
  return b.changedAt - a.changedAt || Number(a.id > b.id) - Number(a.id < b.id);
}

/** Phones' own ids collide: every baresip calls its tuple t4109. */
function identified<T extends object>(kind: string, publication: string, components: readonly T[] | undefined): T[] {
  if (components === undefined) return [];
  const token = publication.replace(/[^\w-]/g, "_");
  return components.map((component, index) => withId(component, `${kind}${index}-${token}`));
}

function withId<T extends object>(component: T, id: string): T {
  // V8 takes ten times as long to add a property after a spread.
  const copy = { id, ...component };
  copy.id = id;
  return copy;
}

function isOpen({ basic }: Tuple): boolean {
  return basic === "open";
}

/**
 * Whether a document may speak for the person. A device that signed off does not while another is open. One without
 * tuples, such as a calendar's, does if it says anything; what baresip leaves behind at start-up does not.
 */
function speaksForPerson({ tuples, person }: PresenceDocument, isAnyOpen: boolean): boolean {
  if (person === undefined) return false;
  if (tuples.length > 0) return !isAnyOpen || tuples.some(isOpen);
  const { activities, otherActivities, activityNotes, notes, extensions } = person;
  return [activities, otherActivities, activityNotes, notes, extensions].some((list) => Boolean(list?.length));
}

function distinct<T>(values: readonly T[]): readonly T[] {
  if (values.length < 2) return values;
  return [...new Map(values.map((value) => [JSON.stringify(value), value])).values()];
}

/** As `flatMap`, which V8 runs several times slower. */
function gathered<T>(
  publications: readonly ComposedPublication[],
  pick: (one: ComposedPublication) => readonly T[] | undefined,
): T[] {
  const all: T[] = [];
  for (const publication of publications) for (const value of pick(publication) ?? []) all.push(value);
  return all;
}

/** The user's note stays, and what was said of another activity waits for the call to end. */
function onThePhone(person: Person | undefined): Person {
  return { activities: ["on-the-phone"], notes: person?.notes, extensions: person?.extensions };
}

/** A user's publications as the one document that watchers get (RFC 3903 §10.3). */
export function composition(
  entity: string,
  publications: readonly ComposedPublication[],
  implied: Implied = {},
): PresenceDocument {
  const ordered = publications.length > 1 ? publications.toSorted(newestFirst) : publications;
  const tuples = gathered(ordered, ({ id, document }) => identified("t", id, document.tuples));
  if (implied.open === true && !tuples.some(isOpen)) tuples.push(REACHABLE);
  const open = tuples.filter(isOpen);
  // baresip misreads several persons, so the one changed last stands for all.
  const published = ordered.find(({ document }) => speaksForPerson(document, open.length > 0))?.document.person;
  const person = implied.onThePhone === true ? onThePhone(published) : published;

  return {
    entity,
    // baresip believes the first tuple.
    tuples: tuples.length === 0 ? [NOBODY] : [...open, ...tuples.filter((tuple) => !isOpen(tuple))],
    notes: distinct(gathered(ordered, ({ document }) => document.notes)),
    person: person && withId(person, "person"),
    devices: gathered(ordered, ({ id, document }) => identified("d", id, document.devices)),
    extensions: distinct(gathered(ordered, ({ document }) => document.extensions)),
  };
}

/** Equal states give equal bytes. */
export function compose(entity: string, publications: readonly ComposedPublication[], implied?: Implied): string {
  return writePidf(composition(entity, publications, implied));
}
