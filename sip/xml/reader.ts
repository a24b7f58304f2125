import { failure, success, type Result } from "../result.ts";
import type { XmlElement } from "./element.ts";
import { decodeXml } from "./encoding.ts";
import { Malformed, Scanner, type StartTag } from "./scanner.ts";

export interface XmlOptions {
  /** The charset parameter of the Content-Type. */
  readonly charset?: string | undefined;
  readonly maxDepth?: number | undefined;
  /** Reading holds up everything else, so a body from a client needs a limit. */
  readonly maxElements?: number | undefined;
  /** Whether each element tells its line, for documents that people write. */
  readonly lines?: boolean | undefined;
}

/** An element whose end has not been read yet. */
interface Open {
  readonly tag: StartTag;
  readonly element: { -readonly [Key in keyof XmlElement]: XmlElement[Key] } & { children: XmlElement[] };
  readonly parent: Open | undefined;
  readonly depth: number;
  /** The namespaces that it declares, by prefix. */
  declared: Map<string, string> | undefined;
}

const DEFAULT_MAX_DEPTH = 64;
const XML_NAMESPACE = "http://www.w3.org/XML/1998/namespace";
/** It is copied into the name of each attribute. */
const LONGEST_ATTRIBUTE_NAMESPACE = 512;

/** The namespace of a name whose prefix ends at `colon` (Namespaces in XML §6). */
function namespaceOf(name: string, colon: number, open: Open): string {
  const prefix = colon < 0 ? "" : name.slice(0, colon);
  let namespace: string | undefined;
  for (let scope: Open | undefined = open; scope !== undefined; scope = scope.parent) {
    if ((namespace = scope.declared?.get(prefix)) !== undefined) break;
  }
  if (colon < 0) return namespace ?? "";
  if (prefix === "xml") namespace ??= XML_NAMESPACE;
  if (namespace && colon > 0 && colon < name.length - 1 && !name.includes(":", colon + 1)) return namespace;
  throw new Malformed(open.tag.at, `the prefix of ${name} is not declared`);
}

function isDeclaration(name: string): boolean {
  return name.startsWith("xmlns") && (name.length === "xmlns".length || name["xmlns".length] === ":");
}

function keyOf(attribute: string, open: Open): string {
  const colon = attribute.indexOf(":");
  if (colon < 0 || attribute.startsWith("xml:")) return attribute;
  const namespace = namespaceOf(attribute, colon, open);
  if (namespace.length <= LONGEST_ATTRIBUTE_NAMESPACE) return `{${namespace}}${attribute.slice(colon + 1)}`;
  throw new Malformed(open.tag.at, `the namespace of ${attribute} is too long`);
}

function begin(tag: StartTag, parent: Open | undefined): Open {
  const attributes: Record<string, string> = {};
  const element: Open["element"] = { namespace: "", name: tag.name, attributes, children: [], text: "" };
  const open: Open = { tag, element, parent, depth: (parent?.depth ?? 0) + 1, declared: undefined };
  for (const { name, value } of tag.attributes) {
    if (!isDeclaration(name)) continue;
    const prefix = name.slice("xmlns:".length);
    if (open.declared?.has(prefix) === true) throw new Malformed(tag.at, `the attribute ${name} is repeated`);
    (open.declared ??= new Map()).set(prefix, value);
  }
  const colon = tag.name.indexOf(":");
  element.namespace = namespaceOf(tag.name, colon, open);
  if (colon >= 0) element.name = tag.name.slice(colon + 1);
  for (const { name, value } of tag.attributes) {
    if (isDeclaration(name)) continue;
    const key = keyOf(name, open);
    if (Object.hasOwn(attributes, key)) throw new Malformed(tag.at, `the attribute ${name} is repeated`);
    if (key === "__proto__") Object.defineProperty(attributes, key, { value, enumerable: true });
    else attributes[key] = value;
  }
  parent?.element.children.push(element);
  return open;
}

/** Gives the lines of positions that come in document order, in one pass over the source. */
function lineCounter(source: string): (index: number) => number {
  let [line, at] = [1, 0];
  return (index) => {
    for (; at < index; at++) if (source[at] === "\n") line++;
    return line;
  };
}

function rootOf(source: string, options: XmlOptions): XmlElement {
  const { maxDepth = DEFAULT_MAX_DEPTH, maxElements = Infinity } = options;
  const lineAt = options.lines === true ? lineCounter(source) : undefined;
  const scanner = new Scanner(source);
  // A blank line before the declaration is illegal but harmless, and templates often leave one.
  if (!scanner.misc()) throw new Malformed(0, "there is no root element");
  let open: Open | undefined;
  for (let elements = 0; ;) {
    if (open !== undefined) open.element.text += scanner.text();
    if (open === undefined || !scanner.endTag(open.tag)) {
      const tag = scanner.startTag();
      if (++elements > maxElements) throw new Malformed(tag.at, `there are more than ${maxElements} elements`);
      open = begin(tag, open);
      if (open.depth > maxDepth) throw new Malformed(tag.at, `elements nest deeper than ${maxDepth} levels`);
      if (lineAt !== undefined) open.element.line = lineAt(tag.at);
      if (!tag.isEmpty) continue;
    }
    if (open.parent === undefined) break;
    open = open.parent;
  }
  if (scanner.misc()) throw scanner.fault("a second root element");
  return open.element;
}

/** The root element of a well-formed document. Its strings may be slices, which keep the whole text in memory. */
export function readXml(body: Uint8Array, options: XmlOptions = {}): Result<XmlElement> {
  const decoded = decodeXml(body, options.charset);
  if (!decoded.ok) return decoded;
  const source = decoded.value.replace(/\r\n?/g, "\n"); // XML 1.0 §2.11
  try {
    return success(rootOf(source, options));
  } catch (error) {
    if (!(error instanceof Malformed)) throw error;
    // A cause ends up in a SIP header, so it is one short line whatever the document held.
    return failure(`XML line ${lineCounter(source)(error.at)}: ${error.message.slice(0, 160)}`);
  }
}
