// Extension elements are passed on to watchers only in a form that the schemas accept (RFC 4480 §5.1).
import { childNamed, childrenNamed, xs, type XmlElement } from "../../xml/index.ts";
import { DATA_MODEL, PIDF, RPID } from "./document.ts";

const MOODS = `afraid amazed angry annoyed anxious ashamed bored brave calm cold confused contented cranky curious
  depressed disappointed disgusted distracted embarrassed excited flirtatious frustrated grumpy guilty happy hot humbled
  humiliated hungry hurt impressed in_awe in_love indignant interested invincible jealous lonely mean moody nervous
  neutral offended playful proud relieved remorseful restless sad sarcastic serious shocked shy sick sleepy stressed
  surprised thirsty worried`.split(/\s+/);
const RELATIONSHIPS = ["assistant", "associate", "family", "friend", "self", "supervisor", "unknown"];
const SERVICE_CLASSES = ["courier", "electronic", "freight", "in-person", "postal", "unknown"];
const SPHERES = ["home", "work", "unknown"];
const PLACE_PROPERTIES = {
  audio: ["noisy", "ok", "quiet", "unknown"],
  video: ["toobright", "ok", "dark", "unknown"],
  text: ["uncomfortable", "inappropriate", "ok", "unknown"],
};

const MUST_UNDERSTAND = `{${PIDF}}mustUnderstand`;

type Attributes = Readonly<Record<string, string | undefined>>;

function rpid(name: string, attributes: Attributes, content: string | readonly XmlElement[]): XmlElement {
  const present = Object.entries(attributes).filter((entry): entry is [string, string] => entry[1] !== undefined);
  return {
    namespace: RPID,
    name,
    attributes: Object.fromEntries(present),
    children: typeof content === "string" ? [] : content,
    text: typeof content === "string" ? content : "",
  };
}

/** The empty elements among `names` that the parent has, in the order of `names`. */
function marks(parent: XmlElement | undefined, names: readonly string[]): XmlElement[] {
  return names.filter((name) => childNamed(parent, name, RPID) !== undefined).map((name) => rpid(name, {}, ""));
}

function texts(parent: XmlElement, name: "note" | "other"): XmlElement[] {
  return childrenNamed(parent, name).map(({ attributes, text }) =>
    rpid(name, { "xml:lang": xs.language(attributes["xml:lang"]) }, text.trim()),
  );
}

function isForeign(namespace: string): boolean {
  if ([PIDF, DATA_MODEL, RPID].includes(namespace) || namespace.startsWith("http://www.w3.org/")) return false;
  return /^[a-z][\w+.-]*:[\w.~:/?#=@+-]+$/i.test(namespace) && xs.anyUri(namespace) === namespace;
}

/** Qualified attributes are dropped, so an element that has to be understood goes whole (RFC 3863 §4.2.3). */
function mustBeUnderstood({ attributes, children }: XmlElement): boolean {
  return xs.boolean(attributes[MUST_UNDERSTAND]?.trim()) === true || children.some(mustBeUnderstood);
}

function plainAttributes(attributes: XmlElement["attributes"]): XmlElement["attributes"] {
  const isPlain = (name: string): boolean =>
    name === "xml:lang" ? xs.language(attributes[name]) === attributes[name] : xs.isName(name) && !/^xml/i.test(name);
  if (Object.keys(attributes).every(isPlain)) return attributes;
  return Object.fromEntries(Object.entries(attributes).filter(([name]) => isPlain(name)));
}

/** `known` is a namespace that has been found to be foreign. */
function foreign(sources: readonly XmlElement[], known?: string): XmlElement[] {
  const kept: XmlElement[] = [];
  for (const { namespace, name, attributes, children, text } of sources) {
    if ((namespace !== known && !isForeign(namespace)) || !xs.isName(name)) continue;
    kept.push({
      namespace,
      name,
      attributes: plainAttributes(attributes),
      children: foreign(children, namespace),
      text: text.trim(),
    });
  }
  return kept;
}

function firstOf(...choices: XmlElement[][]): XmlElement[] | undefined {
  return choices.find((choice) => choice.length > 0);
}

function repairRpid(source: XmlElement): XmlElement | undefined {
  const { name, attributes } = source;
  // Nearly every document has them, and they are the person's own.
  if (name === "activities") return undefined;
  const text = source.text.trim();
  const period = { from: xs.dateTime(attributes.from), until: xs.dateTime(attributes.until) };
  const others = texts(source, "other");
  const extensions = foreign(source.children);
  const unknown = marks(source, ["unknown"]);
  const noted = (kept: Attributes, values: XmlElement[] | undefined): XmlElement | undefined =>
    values && rpid(name, kept, [...texts(source, "note"), ...values]);

  switch (name) {
    case "class":
      return rpid(name, {}, text);
    case "mood":
      return noted(period, firstOf([...marks(source, MOODS), ...others, ...extensions], unknown));
    case "place-is": {
      const properties = Object.entries(PLACE_PROPERTIES).flatMap(([medium, values]) => {
        const [value] = marks(childNamed(source, medium), values);
        return value === undefined ? [] : [rpid(medium, {}, [value])];
      });
      return noted(period, firstOf(properties));
    }
    case "place-type":
      return noted(period, firstOf(extensions, others.slice(0, 1)));
    case "privacy":
      return noted(period, firstOf([...marks(source, ["audio", "text", "video"]), ...extensions], unknown) ?? []);
    case "relationship":
      return noted({}, firstOf([...marks(source, RELATIONSHIPS), ...others].slice(0, 1), extensions));
    case "service-class":
      return noted({}, firstOf(marks(source, SERVICE_CLASSES).slice(0, 1), extensions));
    case "sphere": {
      // The RFC's own example has text here, which its schema forbids.
      const spelled = xs.oneOf(SPHERES, text);
      const value = firstOf(marks(source, SPHERES).slice(0, 1), extensions, spelled ? [rpid(spelled, {}, "")] : []);
      return value && rpid(name, period, value);
    }
    case "status-icon":
      return text === "" ? undefined : rpid(name, period, xs.anyUri(text));
    case "time-offset":
      return /^[+-]?\d{1,4}$/.test(text)
        ? rpid(name, { ...period, description: attributes.description }, text)
        : undefined;
    case "user-input": {
      const state = xs.oneOf(["active", "idle"], text);
      const threshold = xs.unsignedInt(attributes["idle-threshold"]);
      const lastInput = xs.dateTime(attributes["last-input"]);
      return (
        state &&
        rpid(name, { "idle-threshold": threshold ? String(threshold) : undefined, "last-input": lastInput }, state)
      );
    }
    default:
      return undefined;
  }
}

/** Those of the elements that can be passed on, repaired. Repairing twice changes nothing more. */
export function validExtensions(elements: readonly XmlElement[]): XmlElement[] {
  const valid: XmlElement[] = [];
  for (const source of elements) {
    if (source.namespace === DATA_MODEL || mustBeUnderstood(source)) continue;
    const repaired = source.namespace === RPID ? repairRpid(source) : foreign([source])[0];
    if (repaired !== undefined) valid.push(repaired);
  }
  return valid;
}
