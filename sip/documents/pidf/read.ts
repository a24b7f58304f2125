import { failure, success, type Result } from "../../result.ts";
import {
  childNamed,
  childrenNamed,
  childText,
  readXml,
  xs,
  type XmlElement,
  type XmlOptions,
} from "../../xml/index.ts";
import { nonEmpty } from "../defined.ts";
import {
  ACTIVITIES,
  DATA_MODEL,
  PIDF,
  RPID,
  type Activity,
  type Component,
  type Device,
  type Note,
  type Person,
  type PresenceDocument,
  type Tuple,
} from "./document.ts";
import { validExtensions } from "./extensions.ts";
import { personWith, statusInBasic, type Status } from "./status.ts";

/** It is given only the properties that have a value, so that it equals itself after a trip through JSON. */
type Draft<T> = { -readonly [Key in keyof T]: T[Key] };

/** Clients older than RFC 3863 use its draft's namespace, or none. */
const PIDF_NAMESPACES = [PIDF, "urn:ietf:params:xml:ns:cpim-pidf", ""];

function isOurs({ namespace }: XmlElement): boolean {
  return namespace === DATA_MODEL || namespace === RPID || PIDF_NAMESPACES.includes(namespace);
}

/** PIDF, the data model and RPID reuse names, and phones mix them up: linphone's person has PIDF's timestamp. */
function named(parent: XmlElement, name: string): XmlElement[] {
  return parent.children.filter((child) => child.name === name && isOurs(child));
}

function firstNamed(parent: XmlElement, name: string): XmlElement | undefined {
  return parent.children.find((child) => child.name === name && isOurs(child));
}

function textOf(parent: XmlElement, name: string): string | undefined {
  return firstNamed(parent, name)?.text.trim() || undefined;
}

/** What each element is read as, if anything. */
function each<T>(sources: readonly XmlElement[], read: (source: XmlElement) => T | undefined): T[] {
  const values: T[] = [];
  for (const source of sources) {
    const value = read(source);
    if (value !== undefined) values.push(value);
  }
  return values;
}

function noteIn(source: XmlElement): Note | undefined {
  const text = source.text.trim();
  const lang = xs.language(source.attributes["xml:lang"]);
  if (text === "") return undefined;
  return lang === undefined ? { text } : { text, lang };
}

function notesOf(elements: readonly XmlElement[]): readonly Note[] | undefined {
  return nonEmpty(each(elements, noteIn));
}

function extensionsOf({ children }: XmlElement): readonly XmlElement[] | undefined {
  return nonEmpty(validExtensions(children.filter(({ namespace }) => !PIDF_NAMESPACES.includes(namespace))));
}

/** Adds what tuples, persons and devices share. */
function completed<T extends Draft<Component>>(component: T, source: XmlElement): T {
  const notes = notesOf(named(source, "note"));
  const timestamp = xs.dateTime(textOf(source, "timestamp"));
  const extensions = extensionsOf(source);
  if (notes !== undefined) component.notes = notes;
  if (timestamp !== undefined) component.timestamp = timestamp;
  if (extensions !== undefined) component.extensions = extensions;
  return component;
}

function priorityOf(text: string | undefined): number | undefined {
  if (text === undefined || !/^\s*\d*\.?\d+\s*$/.test(text.slice(0, 32))) return undefined;
  return Number(text) <= 1 ? Number(Number(text).toFixed(3)) : undefined;
}

function basicOf(tuple: XmlElement): Status | undefined {
  return statusInBasic(childText(childNamed(tuple, "status"), "basic") ?? "");
}

/** A tuple that is neither open nor closed says nothing: baresip sends `unknown`, which linphone answers with 488. */
function tupleOf(source: XmlElement): Tuple | undefined {
  const status = basicOf(source);
  if (status === undefined) return undefined;
  const tuple: Draft<Tuple> = { basic: status === "offline" ? "closed" : "open" };
  const contact = textOf(source, "contact");
  const priority = priorityOf(firstNamed(source, "contact")?.attributes.priority);
  const deviceId = textOf(source, "deviceID");
  if (contact !== undefined) tuple.contact = contact;
  if (contact !== undefined && priority !== undefined) tuple.priority = priority;
  if (deviceId !== undefined) tuple.deviceId = deviceId;
  return completed(tuple, source);
}

function deviceOf(source: XmlElement): Device | undefined {
  const deviceId = textOf(source, "deviceID");
  return deviceId === undefined ? undefined : completed<Draft<Device>>({ deviceId }, source);
}

/** The prose of RFC 4480 §3.2 has `lunch`, but its schema does not. */
function activityOf({ name }: XmlElement): Activity | undefined {
  return name === "lunch" ? "meal" : xs.oneOf(ACTIVITIES, name);
}

function activitiesIn(lists: readonly XmlElement[]): Draft<Person> {
  const entries: XmlElement[] = [];
  for (const { children } of lists) for (const child of children) if (isOurs(child)) entries.push(child);
  const activities = each(entries, activityOf);
  const person: Draft<Person> = { activities: activities.length > 1 ? [...new Set(activities)] : activities };
  const others = notesOf(entries.filter(({ name }) => name === "other"));
  const notes = notesOf(entries.filter(({ name }) => name === "note"));
  const from = xs.dateTime(lists[0]?.attributes.from);
  const until = xs.dateTime(lists[0]?.attributes.until);
  if (others !== undefined) person.otherActivities = others;
  if (notes !== undefined) person.activityNotes = notes;
  if (from !== undefined) person.from = from;
  if (until !== undefined) person.until = until;
  return person;
}

function hasActivity({ activities, otherActivities }: Person): boolean {
  return activities.length > 0 || otherActivities !== undefined;
}

/** Where drafts of RPID had activities, in a tuple or its status, and where older clients have theirs, in `<basic>`. */
function activitiesInTuples(tuples: readonly XmlElement[]): Person | undefined {
  const lists: XmlElement[] = [];
  for (const tuple of tuples) {
    for (const holder of [tuple, ...childrenNamed(tuple, "status")])
      lists.push(...childrenNamed(holder, "activities", RPID));
  }
  return [activitiesIn(lists), ...tuples.map((tuple) => personWith(basicOf(tuple) ?? "offline"))].find(hasActivity);
}

function personOf(root: XmlElement): Person | undefined {
  const persons = named(root, "person").map((source) => completed(activitiesIn(named(source, "activities")), source));
  const described = persons.find(hasActivity);
  if (described !== undefined) return described;
  const implied = activitiesInTuples(childrenNamed(root, "tuple"));
  return implied === undefined ? persons[0] : { ...persons[0], ...implied };
}

/** Reads what phones really send: elements in any order, with whatever is invalid repaired or left out. */
export function readPidf(body: Uint8Array, options: XmlOptions = {}): Result<PresenceDocument> {
  const xml = readXml(body, options);
  if (!xml.ok) return xml;
  const root = xml.value;
  if (root.name !== "presence" || !PIDF_NAMESPACES.includes(root.namespace)) {
    return failure(`The root element is not presence in ${PIDF}`);
  }
  const entity = root.attributes.entity?.trim();
  if (!entity) return failure("The presence element has no entity");

  const document: Draft<PresenceDocument> = { entity, tuples: each(childrenNamed(root, "tuple"), tupleOf) };
  const notes = notesOf(named(root, "note"));
  const person = personOf(root);
  const devices = each(named(root, "device"), deviceOf);
  const extensions = extensionsOf(root);
  if (notes !== undefined) document.notes = notes;
  if (person !== undefined) document.person = person;
  if (devices.length > 0) document.devices = devices;
  if (extensions !== undefined) document.extensions = extensions;
  return success(document);
}
