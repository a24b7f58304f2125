import { splitOutside } from "./grammar.ts";

/** A header's name and value. */
export type Field = readonly [name: string, value: string];

const COMPACT_NAMES: Readonly<Record<string, string>> = {
  a: "accept-contact",
  b: "referred-by",
  c: "content-type",
  d: "request-disposition",
  e: "content-encoding",
  f: "from",
  i: "call-id",
  j: "reject-contact",
  k: "supported",
  l: "content-length",
  m: "contact",
  o: "event",
  r: "refer-to",
  s: "subject",
  t: "to",
  u: "allow-events",
  v: "via",
  x: "session-expires",
  y: "identity",
};

interface Entry {
  readonly key: string;
  readonly name: string;
  readonly value: string;
}

function keyOf(name: string): string {
  const lower = name.toLowerCase();
  return lower.length === 1 ? (COMPACT_NAMES[lower] ?? lower) : lower;
}

function entryOf(name: string, value: string): Entry {
  // No value, wherever it came from, can begin a line of its own.
  const breaks = value.includes("\n") || value.includes("\r");
  return { key: keyOf(name), name, value: breaks ? value.replace(/[\r\n]+/g, " ") : value };
}

/** A message's header fields, in order and as spelled. Look-ups take the full name in lower case. */
export class Headers {
  #entries: Entry[] = [];

  constructor(fields: readonly Field[] = []) {
    this.addAll(fields);
  }

  /** The first line of that name. */
  get(key: string): string | undefined {
    for (const entry of this.#entries) if (entry.key === key) return entry.value;
    return undefined;
  }

  /** Every line of that name. */
  lines(key: string): string[] {
    const values: string[] = [];
    for (const entry of this.#entries) if (entry.key === key) values.push(entry.value);
    return values;
  }

  /** Every comma-separated value of that name (RFC 3261 §7.3.1). */
  list(key: string): string[] {
    const values: string[] = [];
    for (const entry of this.#entries) {
      if (entry.key !== key) continue;
      for (const value of splitOutside(entry.value, ",")) if (value !== "") values.push(value);
    }
    return values;
  }

  /** Whether a list of tokens, such as Supported, holds this lower-case one. */
  lists(key: string, token: string): boolean {
    return this.list(key).some((value) => value.toLowerCase() === token);
  }

  add(name: string, value: string): this {
    this.#entries.push(entryOf(name, value));
    return this;
  }

  addAll(fields: readonly Field[]): this {
    for (const [name, value] of fields) this.add(name, value);
    return this;
  }

  /** Puts a line above the others of its name; the first of its name goes below the Vias. */
  prepend(name: string, value: string): this {
    const entry = entryOf(name, value);
    let at = this.#entries.findIndex(({ key }) => key === entry.key);
    if (at < 0) at = this.#entries.findLastIndex(({ key }) => key === "via") + 1;
    this.#entries.splice(at, 0, entry);
    return this;
  }

  set(name: string, value: string): this {
    const entry = entryOf(name, value);
    const at = this.#entries.findIndex(({ key }) => key === entry.key);
    this.remove(entry.key);
    this.#entries.splice(at < 0 ? this.#entries.length : at, 0, entry);
    return this;
  }

  remove(key: string, matches?: (value: string) => boolean): this {
    this.#entries = this.#entries.filter((entry) => entry.key !== key || (matches?.(entry.value) ?? true) === false);
    return this;
  }

  /** Replaces or removes the first comma-separated value of that name. */
  replaceFirst(key: string, replacement?: string): this {
    const at = this.#entries.findIndex((entry) => entry.key === key);
    const entry = this.#entries[at];
    if (entry === undefined) return this;
    const values = splitOutside(entry.value, ",").slice(1);
    if (replacement !== undefined) values.unshift(replacement);
    if (values.length === 0) this.#entries.splice(at, 1);
    else this.#entries[at] = entryOf(entry.name, values.join(", "));
    return this;
  }

  /** Puts another message's lines of that name on top, in place of this one's. */
  takeFrom(source: Headers, key: string): this {
    this.#entries = source.#entries.filter((entry) => entry.key === key).concat(this.remove(key).#entries);
    return this;
  }

  clone(): Headers {
    const copy = new Headers();
    copy.#entries = this.#entries.slice();
    return copy;
  }

  /** Every line but Content-Length, which only the body can tell. */
  toString(): string {
    let text = "";
    for (const { key, name, value } of this.#entries) if (key !== "content-length") text += `${name}: ${value}\r\n`;
    return text;
  }
}
