import { replaceIllegalCharacters } from "./characters.ts";

type Scalar = string | number | boolean;
/** Scalars are always text. Whatever is undefined is left out. */
export type XmlContent = XmlNode | Scalar | undefined | readonly XmlContent[];
export type XmlAttributes = Readonly<Record<string, Scalar | undefined>>;

/** An element to write. Its names are written as given, prefix included, so they must never come from a user. */
export interface XmlNode {
  readonly name: string;
  readonly attributes: XmlAttributes;
  readonly content: readonly XmlContent[];
}

export function element(name: string, attributes: XmlAttributes = {}, ...content: XmlContent[]): XmlNode {
  return { name, attributes, content };
}

/** An element that holds one value, or nothing when there is no value. */
export function leaf(name: string, value: Scalar | undefined): XmlNode | undefined {
  return value === undefined ? undefined : element(name, {}, value);
}

const NAMED: Readonly<Record<string, string>> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };
// A reader would normalise the white space among these (XML 1.0 §2.11, §3.3.3).
const SPECIAL_IN_TEXT = /[&<>\r]/g;
const SPECIAL_IN_ATTRIBUTE = /[&<>"\t\n\r]/g;
const NOT_PLAIN = /[&<>"]|[^\u0020-\ud7ff]/;

function escape(value: Scalar, special: RegExp): string {
  const text = String(value);
  if (!NOT_PLAIN.test(text)) return text;
  return replaceIllegalCharacters(text).replace(special, (c) => NAMED[c] ?? `&#${c.charCodeAt(0)};`);
}

function render(content: XmlContent): string {
  if (content === undefined) return "";
  if (typeof content !== "object") return escape(content, SPECIAL_IN_TEXT);
  if (!("name" in content)) {
    let all = "";
    for (const part of content) all += render(part);
    return all;
  }

  let tag = content.name;
  for (const name in content.attributes) {
    const value = content.attributes[name];
    if (value !== undefined) tag += ` ${name}="${escape(value, SPECIAL_IN_ATTRIBUTE)}"`;
  }
  const inside = render(content.content);
  return inside === "" ? `<${tag}/>` : `<${tag}>${inside}</${content.name}>`;
}

/** A document to send as UTF-8. It has no indentation, so that more NOTIFYs fit in one datagram. */
export function writeXml(root: XmlNode): string {
  return `<?xml version="1.0" encoding="UTF-8"?>\n${render(root)}\n`;
}
