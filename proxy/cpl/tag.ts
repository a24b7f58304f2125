import type { XmlElement } from "../../sip/index.ts";

const CPL_NAMESPACE = "urn:ietf:params:xml:ns:cpl";
const SCHEMA_INSTANCE = "http://www.w3.org/2001/XMLSchema-instance";

/** Ends the reading of a script. `readScript` turns it into a failure. */
export class ScriptFault extends Error {}

/** Foreign text, short and on one line. */
export function quoted(text: string): string {
  return `"${oneLine(text.length > 80 ? `${text.slice(0, 80)}...` : text)}"`;
}

export function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\p{Cs}\u2028\u2029]+/gu, " ");
}

/** An element of a script, known to be of no extension (§11), with its parameters read by type. */
export class Tag {
  readonly name: string;
  readonly line: number;
  readonly #children: readonly XmlElement[];
  readonly #parameters = new Map<string, string>();

  constructor(element: XmlElement) {
    this.name = element.name;
    this.line = element.line ?? 1;
    this.#children = element.children;
    this.#requireBase(element.namespace);
    for (const [key, value] of Object.entries(element.attributes)) {
      const [, namespace = "", name = key] = /^\{(.*)\}(.*)$/s.exec(key) ?? [];
      if (namespace === SCHEMA_INSTANCE || name.startsWith("xml:")) continue;
      this.#requireBase(namespace);
      if (this.#parameters.has(name)) throw this.fault(`has ${quoted(name)} twice`);
      this.#parameters.set(name, value);
    }
    if (element.text.trim() !== "") throw this.fault(`may not hold text, but has ${quoted(element.text.trim())}`);
  }

  #requireBase(namespace: string): void {
    if (namespace === "" || namespace === CPL_NAMESPACE) return;
    throw this.fault(`needs the extension ${quoted(namespace)}, which this server does not support`);
  }

  fault(cause: string): ScriptFault {
    return new ScriptFault(`CPL line ${this.line}: <${this.name.slice(0, 40)}> ${cause}`);
  }

  invalid(name: string, expected: string): ScriptFault {
    return this.fault(`${name} must be ${expected}, not ${quoted(this.optional(name) ?? "")}`);
  }

  children(): Tag[] {
    return this.#children.map((child) => new Tag(child));
  }

  requireEmpty(): void {
    const [child] = this.children();
    if (child !== undefined) throw child.fault(`may not be inside <${this.name}>, which holds nothing`);
  }

  /** Refuses every parameter but these. */
  allow(...names: readonly string[]): void {
    for (const name of this.#parameters.keys()) {
      if (!names.includes(name)) throw this.fault(`has no parameter ${quoted(name)}`);
    }
  }

  optional(name: string): string | undefined {
    return this.#parameters.get(name);
  }

  required(name: string): string {
    const value = this.optional(name);
    if (value === undefined) throw this.fault(`needs the parameter ${name}`);
    return value;
  }

  /** The one parameter that is present among alternatives. */
  exactlyOne<T extends string>(...names: readonly T[]): [name: T, value: string] {
    const [name, second] = names.filter((each) => this.#parameters.has(each));
    if (name === undefined || second !== undefined) throw this.fault(`needs exactly one of ${names.join(", ")}`);
    return [name, this.required(name)];
  }

  /** One of some keywords, in any case. */
  keyword<const T extends string>(name: string, values: readonly T[]): T {
    const written = this.required(name).trim().toLowerCase();
    const value = values.find((each) => each.toLowerCase() === written);
    if (value === undefined) throw this.invalid(name, `one of ${values.join(", ")}`);
    return value;
  }

  optionalKeyword<const T extends string>(name: string, values: readonly T[]): T | undefined {
    return this.#parameters.has(name) ? this.keyword(name, values) : undefined;
  }

  yesNo(name: string): boolean | undefined {
    return this.#parameters.has(name) ? this.keyword(name, ["yes", "no"]) === "yes" : undefined;
  }

  positiveInteger(name: string): number | undefined {
    const text = this.optional(name)?.trim();
    if (text === undefined) return undefined;
    if (!/^\+?\d+$/.test(text) || Number(text) === 0) throw this.invalid(name, "a positive whole number");
    return Math.min(Number(text), Number.MAX_SAFE_INTEGER);
  }
}
