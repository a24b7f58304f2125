import { element, leaf, writeXml, xs, type XmlElement, type XmlNode } from "../../xml/index.ts";
import {
  DATA_MODEL,
  PIDF,
  RPID,
  type Device,
  type Note,
  type Person,
  type PresenceDocument,
  type Tuple,
} from "./document.ts";
import { validExtensions } from "./extensions.ts";

/** Hands out xs:ID values: the one wanted where it is valid and free, otherwise a numbered one. */
function idSource(): (wanted: string | undefined) => string {
  const taken = new Set<string>();
  let count = 0;
  return (wanted) => {
    let id = wanted;
    while (id === undefined || !xs.isName(id) || taken.has(id)) id = `id${++count}`;
    taken.add(id);
    return id;
  };
}

function noteNodes(name: string, notes: readonly Note[] = []): XmlNode[] {
  return notes.map(({ text, lang }) => element(name, { "xml:lang": xs.language(lang) }, text));
}

/** Foreign elements always get a prefix, because baresip searches the raw text for `<basic>`. */
function extensionNode({ namespace, name, attributes, text, children }: XmlElement, bound?: string): XmlNode {
  if (namespace === RPID) {
    return element(
      `rpid:${name}`,
      attributes,
      text,
      children.map((child) => extensionNode(child)),
    );
  }
  return element(
    `x:${name}`,
    namespace === bound ? attributes : { "xmlns:x": namespace, ...attributes },
    text,
    children.map((child) => extensionNode(child, namespace)),
  );
}

function extensionNodes(extensions: readonly XmlElement[] = []): XmlNode[] {
  return validExtensions(extensions).map((extension) => extensionNode(extension));
}

function qvalue(priority: number | undefined): number | undefined {
  return priority !== undefined && priority >= 0 && priority <= 1 ? Number(priority.toFixed(3)) : undefined;
}

function tupleNode(tuple: Tuple, id: string): XmlNode {
  const { contact, deviceId } = tuple;
  return element(
    "tuple",
    { id },
    element("status", {}, leaf("basic", tuple.basic)),
    leaf("dm:deviceID", deviceId && xs.anyUri(deviceId)),
    extensionNodes(tuple.extensions),
    contact ? element("contact", { priority: qvalue(tuple.priority) }, xs.anyUri(contact)) : undefined,
    noteNodes("note", tuple.notes),
    leaf("timestamp", xs.dateTime(tuple.timestamp)),
  );
}

function personNode(person: Person, id: string): XmlNode {
  const activities = [
    ...noteNodes("rpid:note", person.activityNotes),
    // baresip knows only this prefix and the empty-element form.
    ...person.activities.map((activity) => element(`rpid:${activity}`)),
    ...noteNodes("rpid:other", person.otherActivities),
  ];
  const period = { from: xs.dateTime(person.from), until: xs.dateTime(person.until) };
  return element(
    "dm:person",
    { id },
    activities.length === 0 ? undefined : element("rpid:activities", period, activities),
    extensionNodes(person.extensions),
    noteNodes("dm:note", person.notes),
    leaf("dm:timestamp", xs.dateTime(person.timestamp)),
  );
}

function deviceNode(device: Device, id: string): XmlNode {
  return element(
    "dm:device",
    { id },
    extensionNodes(device.extensions),
    leaf("dm:deviceID", xs.anyUri(device.deviceId)),
    noteNodes("dm:note", device.notes),
    leaf("dm:timestamp", xs.dateTime(device.timestamp)),
  );
}

/** Valid against the schemas of RFC 3863, 4479 and 4480, whatever the document's strings and numbers are. */
export function writePidf({ entity, tuples, notes, person, devices = [], extensions }: PresenceDocument): string {
  const claim = idSource();
  return writeXml(
    element(
      "presence",
      { xmlns: PIDF, "xmlns:dm": DATA_MODEL, "xmlns:rpid": RPID, entity: xs.anyUri(entity) },
      tuples.map((tuple) => tupleNode(tuple, claim(tuple.id))),
      noteNodes("note", notes),
      person && personNode(person, claim(person.id)),
      devices.map((device) => deviceNode(device, claim(device.id))),
      extensionNodes(extensions),
    ),
  );
}
