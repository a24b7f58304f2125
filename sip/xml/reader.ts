import { XMLParser, XMLValidator } from "fast-xml-parser";
import { failure, success, type Failure, type Result } from "../result.ts";
import { resolveReferences } from "./characters.ts";
import type { XmlElement } from "./element.ts";
import { decodeXml } from "./encoding.ts";
import { screen } from "./screen.ts";

export interface XmlOptions {
  /** The charset parameter of the Content-Type. */
  readonly charset?: string | undefined;
  readonly maxDepth?: number | undefined;
  /** Each costs about ten microseconds, so a body from a client needs a limit. */
  readonly maxElements?: number | undefined;
  /** Whether each element tells its line, for documents that people write. */
  readonly lines?: boolean | undefined;
}

const DEFAULT_MAX_DEPTH = 64;
const XML_NAMESPACE = "http://www.w3.org/XML/1998/namespace";

/** With `preserveOrder`, a node is `{ [name]: children, ":@": attributes }` or `{ "#text": text }`. */
interface ParsedNode {
  readonly [name: string]: unknown;
  readonly [position: symbol]: { readonly startIndex?: number } | undefined;
  readonly ":@"?: Readonly<Record<string, string>>;
  readonly "#text"?: string;
  readonly "#cdata"?: readonly ParsedNode[];
}

interface Scope {
  readonly declared: ReadonlyMap<string, string>;
  readonly outer?: Scope;
}

const DOCUMENT_SCOPE: Scope = {
  declared: new Map([
    ["", ""],
    ["xml", XML_NAMESPACE],
  ]),
};
const POSITION = XMLParser.getMetaDataSymbol() as unknown as symbol;
/** Marks element and attribute names, because the parser throws on `constructor` and renames `toString`. */
const MARK = "@";

const parser = new XMLParser({
  preserveOrder: true,
  ignoreAttributes: false,
  attributeNamePrefix: MARK,
  transformTagName: (name) => (name.startsWith(MARK) ? name : MARK + name),
  cdataPropName: "#cdata",
  parseTagValue: false,
  trimValues: false,
  processEntities: false,
  ignorePiTags: true,
  captureMetaData: true,
  jPath: false,
  maxNestedTags: Number.MAX_SAFE_INTEGER,
});

/** A cause ends up in a SIP header, so it is one short line whatever the document held. */
function failureAt(line: number, cause: string): Failure {
  return failure(`XML line ${line}: ${cause.replace(/\s+/g, " ").slice(0, 160)}`);
}

function lineOf(source: string, index: number): number {
  return source.slice(0, index).split("\n").length;
}

/** Gives the lines of positions that come in document order, in one pass over the source. */
function lineCounter(source: string): (index: number) => number {
  let line = 1;
  let at = 0;
  return (index) => {
    for (; at < index; at++) if (source[at] === "\n") line++;
    return line;
  };
}

function expand(qualifiedName: string, scope: Scope): { namespace: string; name: string } | undefined {
  const [, prefix = "", name] = /^(?:([^:]+):)?([^:]+)$/.exec(qualifiedName) ?? [];
  if (name === undefined) return undefined;
  for (let current: Scope | undefined = scope; current !== undefined; current = current.outer) {
    const namespace = current.declared.get(prefix);
    if (namespace !== undefined) return namespace === "" && prefix !== "" ? undefined : { namespace, name };
  }
  return undefined;
}

function tagOf(node: ParsedNode): string | undefined {
  return Object.keys(node).find((key) => key.startsWith(MARK));
}

function resolve(
  node: ParsedNode,
  tag: string,
  outer: Scope,
  source: string,
  lineAt?: (index: number) => number,
): Result<XmlElement> {
  const line = lineAt?.(node[POSITION]?.startIndex ?? 0);
  const unbound = (name: string): Failure =>
    failureAt(lineOf(source, node[POSITION]?.startIndex ?? 0), `the prefix of ${name} is not declared`);

  const declared = new Map<string, string>();
  const written: [string, string][] = [];
  for (const [key, raw] of Object.entries(node[":@"] ?? {})) {
    const name = key.slice(MARK.length);
    const value = resolveReferences(raw.replace(/[\t\n]/g, " ")); // XML 1.0 §3.3.3
    if (name === "xmlns" || name.startsWith("xmlns:")) declared.set(name.slice("xmlns:".length), value);
    else written.push([name, value]);
  }
  const scope = declared.size === 0 ? outer : { declared, outer };

  const own = expand(tag.slice(MARK.length), scope);
  if (own === undefined) return unbound(tag.slice(MARK.length));

  const attributes: [string, string][] = [];
  for (const [name, value] of written) {
    if (!name.includes(":") || name.startsWith("xml:")) {
      attributes.push([name, value]);
      continue;
    }
    const expanded = expand(name, scope);
    if (expanded === undefined) return unbound(name);
    attributes.push([`{${expanded.namespace}}${expanded.name}`, value]);
  }

  const children: XmlElement[] = [];
  let text = "";
  for (const child of node[tag] as readonly ParsedNode[]) {
    const childTag = tagOf(child);
    if (childTag === undefined) {
      text += child["#cdata"]?.[0]?.["#text"] ?? resolveReferences(child["#text"] ?? "");
      continue;
    }
    const resolved = resolve(child, childTag, scope, source, lineAt);
    if (!resolved.ok) return resolved;
    children.push(resolved.value);
  }
  const element = { ...own, attributes: Object.fromEntries(attributes), children, text };
  return success(line === undefined ? element : { ...element, line });
}

/** The root element of a well-formed document. */
export function readXml(body: Uint8Array, options: XmlOptions = {}): Result<XmlElement> {
  const decoded = decodeXml(body, options.charset);
  if (!decoded.ok) return decoded;
  const source = decoded.value.replace(/\r\n?/g, "\n"); // XML 1.0 §2.11

  const fault = screen(source, options.maxDepth ?? DEFAULT_MAX_DEPTH, options.maxElements ?? Infinity);
  if (fault !== undefined) return failureAt(lineOf(source, fault.index), fault.cause);

  // A blank line before the declaration is illegal but harmless, and templates often leave one.
  const undeclared = source.replace(/^\s*<\?xml\s[^>]*\?>/, (declaration) => declaration.replace(/[^\n]/g, " "));
  try {
    const verdict = XMLValidator.validate(undeclared);
    if (verdict !== true) return failureAt(verdict.err.line, verdict.err.msg);
    const lineAt = options.lines === true ? lineCounter(source) : undefined;
    for (const node of parser.parse(undeclared) as readonly ParsedNode[]) {
      const tag = tagOf(node);
      if (tag !== undefined) return resolve(node, tag, DOCUMENT_SCOPE, source, lineAt);
    }
    return failureAt(1, "there is no root element");
  } catch (error) {
    return failure(`XML cannot be parsed: ${String(error).replace(/\s+/g, " ").slice(0, 160)}`);
  }
}
