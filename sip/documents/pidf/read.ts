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
import { defined, nonEmpty } from "../defined.ts";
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

/** Clients older than RFC 3863 use its draft's namespace, or none. */
const PIDF_NAMESPACES = [PIDF, "urn:ietf:params:xml:ns:cpim-pidf", ""];

function isOurs({ namespace }: XmlElement): boolean {
  return namespace === DATA_MODEL || namespace === RPID || PIDF_NAMESPACES.includes(namespace);
}

/** PIDF, the data model and RPID reuse names, and phones mix them up: linphone's person has PIDF's timestamp. */
function named(parent: XmlElement, name: string): XmlElement[] {
  return parent.children.filter((child) => child.name === name && isOurs(child));
}

function textOf(parent: XmlElement, name: string): string | undefined {
  return named(parent, name)[0]?.text.trim() || undefined;
}

function notesOf(elements: readonly XmlElement[]): readonly Note[] | undefined {
  const notes = elements.map(({ text, attributes }) =>
    defined({ text: text.trim(), lang: xs.language(attributes["xml:lang"]) }),
  );
  return nonEmpty(notes.filter(({ text }) => text !== ""));
}

function extensionsOf({ children }: XmlElement): readonly XmlElement[] | undefined {
  return nonEmpty(validExtensions(children.filter(({ namespace }) => !PIDF_NAMESPACES.includes(namespace))));
}

function componentOf(source: XmlElement): Component {
  return {
    notes: notesOf(named(source, "note")),
    timestamp: xs.dateTime(textOf(source, "timestamp")),
    extensions: extensionsOf(source),
  };
}

function priorityOf(text = ""): number | undefined {
  return /^\s*\d*\.?\d+\s*$/.test(text.slice(0, 32)) && Number(text) <= 1 ? Number(Number(text).toFixed(3)) : undefined;
}

function basicOf(tuple: XmlElement): Status | undefined {
  return statusInBasic(childText(childNamed(tuple, "status"), "basic") ?? "");
}

/** A tuple that is neither open nor closed says nothing: baresip sends `unknown`, which linphone answers with 488. */
function tupleOf(source: XmlElement): Tuple[] {
  const status = basicOf(source);
  if (status === undefined) return [];
  const contact = textOf(source, "contact");
  const tuple: Tuple = {
    basic: status === "offline" ? "closed" : "open",
    contact,
    priority: contact === undefined ? undefined : priorityOf(named(source, "contact")[0]?.attributes.priority),
    deviceId: textOf(source, "deviceID"),
    ...componentOf(source),
  };
  return [defined(tuple)];
}

function deviceOf(source: XmlElement): Device[] {
  const deviceId = textOf(source, "deviceID");
  return deviceId === undefined ? [] : [defined({ deviceId, ...componentOf(source) })];
}

/** The prose of RFC 4480 §3.2 has `lunch`, but its schema does not. */
function activityOf({ name }: XmlElement): Activity | undefined {
  return name === "lunch" ? "meal" : xs.oneOf(ACTIVITIES, name);
}

function activitiesIn(lists: readonly XmlElement[]): Person {
  const entries = lists.flatMap(({ children }) => children).filter(isOurs);
  return {
    activities: [...new Set(entries.flatMap((entry) => activityOf(entry) ?? []))],
    otherActivities: notesOf(entries.filter(({ name }) => name === "other")),
    activityNotes: notesOf(entries.filter(({ name }) => name === "note")),
    from: xs.dateTime(lists[0]?.attributes.from),
    until: xs.dateTime(lists[0]?.attributes.until),
  };
}

function hasActivity({ activities, otherActivities }: Person): boolean {
  return activities.length > 0 || otherActivities !== undefined;
}

/** Where drafts of RPID had activities, in a tuple or its status, and where older clients have theirs, in `<basic>`. */
function activitiesInTuples(tuples: readonly XmlElement[]): Person | undefined {
  const holders = tuples.flatMap((tuple) => [tuple, ...childrenNamed(tuple, "status")]);
  const drafted = activitiesIn(holders.flatMap((holder) => childrenNamed(holder, "activities", RPID)));
  return [drafted, ...tuples.map((tuple) => personWith(basicOf(tuple) ?? "offline"))].find(hasActivity);
}

function personOf(root: XmlElement): Person | undefined {
  const persons = named(root, "person").map((source) => ({
    ...activitiesIn(named(source, "activities")),
    ...componentOf(source),
  }));
  const described = persons.find(hasActivity);
  if (described !== undefined) return defined(described);
  const [plain] = persons;
  const implied = activitiesInTuples(childrenNamed(root, "tuple"));
  if (implied === undefined) return plain && defined(plain);
  return defined({ ...plain, ...defined(implied) });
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

  return success(
    defined({
      entity,
      tuples: childrenNamed(root, "tuple").flatMap(tupleOf),
      notes: notesOf(named(root, "note")),
      person: personOf(root),
      devices: nonEmpty(named(root, "device").flatMap(deviceOf)),
      extensions: extensionsOf(root),
    }),
  );
}
