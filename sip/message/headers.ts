import { splitOutside } from "./grammar.ts";
import { headerName, type HeaderName } from "./header-names.ts";

/** A header's name and value. */
export type Field = readonly [name: string, value: string];

/** One line. It never changes, so messages share it. */
export interface Entry {
  readonly key: string;
  readonly name: HeaderName;
  readonly value: string;
}

const LINE_BREAK = /[\r\n]/;

function entryOf(name: HeaderName, value: string): Entry {
  // No value, wherever it came from, can begin a line of its own.
  return { key: name.key, name, value: LINE_BREAK.test(value) ? value.replace(/[\r\n]+/g, " ") : value };
}

function entriesIn(written: string): Entry[] {
  const lines = written.split("\r\n").filter((line) => line !== "");
  return lines.map((line) => {
    const colon = line.indexOf(": ");
    return entryOf(headerName(line.slice(0, colon)), line.slice(colon + 2));
  });
}

/** A message's header fields, in order and as spelled. Look-ups take the full name in lower case. */
export class Headers {
  #read: Entry[];
  /** Stands for the entries until one is asked for. */
  #written: string | undefined;

  constructor(fields?: readonly Field[]) {
    this.#read = fields === undefined ? [] : fields.map((field) => entryOf(headerName(field[0]), field[1]));
  }

  /** For the parser, whose values have no line breaks. */
  static of(entries: Entry[]): Headers {
    const headers = new Headers();
    headers.#read = entries;
    return headers;
  }

  /**
   * Lines that are sent as they stand, and read only if something asks for one. Each is `Name: value` and CRLF, and none
   * is a Via or Content-Length. Nothing is checked: text from outside must have come through `toString`.
   */
  static written(lines: string): Headers {
    const headers = new Headers();
    headers.#written = lines;
    return headers;
  }

  /** The first line of that name. */
  get(key: string): string | undefined {
    for (const entry of this.#entries()) if (entry.key === key) return entry.value;
    return undefined;
  }

  /** Every line of that name. */
  lines(key: string): string[] {
    const values: string[] = [];
    for (const entry of this.#entries()) if (entry.key === key) values.push(entry.value);
    return values;
  }

  /** Every comma-separated value of that name (RFC 3261 §7.3.1). */
  list(key: string): string[] {
    let values: string[] | undefined;
    for (const entry of this.#entries()) {
      if (entry.key !== key) continue;
      const parts = splitOutside(entry.value, ",");
      if (values === undefined) values = parts;
      else for (const part of parts) values.push(part);
    }
    if (values === undefined) return [];
    return values.includes("") ? values.filter((value) => value !== "") : values;
  }

  /** Whether a list of tokens, such as Supported, holds this lower-case one. */
  lists(key: string, token: string): boolean {
    return this.list(key).some((value) => value.toLowerCase() === token);
  }

  /** Whether a header of which a message may have only one is there twice. */
  repeatsSingle(): boolean {
    let seen = 0;
    for (const { name } of this.#entries()) {
      if ((seen & name.single) !== 0) return true;
      seen |= name.single;
    }
    return false;
  }

  add(name: string, value: string): this {
    this.#entries().push(entryOf(headerName(name), value));
    return this;
  }

  addAll(fields: readonly Field[]): this {
    for (const field of fields) this.add(field[0], field[1]);
    return this;
  }

  /** Adds another message's lines of that name, in this spelling; only the first, if a message may have only one. */
  copy(source: Headers, name: HeaderName): this {
    const { key } = name;
    for (const entry of source.#entries()) {
      if (entry.key !== key) continue;
      this.#entries().push(entry.name === name ? entry : { key, name, value: entry.value });
      if (name.single !== 0) break;
    }
    return this;
  }

  /** Puts a line above the others of its name; the first of its name goes below the Vias. */
  prepend(name: string, value: string): this {
    const entry = entryOf(headerName(name), value);
    const entries = this.#entries();
    let at = this.#indexOf(entry.key);
    if (at < 0) at = entries.findLastIndex(({ key }) => key === "via") + 1;
    entries.splice(at, 0, entry);
    return this;
  }

  set(name: string, value: string): this {
    const entry = entryOf(headerName(name), value);
    const at = this.#indexOf(entry.key);
    if (at < 0) this.#read.push(entry);
    else this.#read[at] = entry;
    return at < 0 ? this : this.#removeFrom(at + 1, entry.key);
  }

  remove(key: string, matches?: (value: string) => boolean): this {
    return this.#removeFrom(0, key, matches);
  }

  /** Replaces or removes the first comma-separated value of that name. */
  replaceFirst(key: string, replacement?: string): this {
    const at = this.#indexOf(key);
    const entry = at < 0 ? undefined : this.#read[at];
    if (entry === undefined) return this;
    const others = entry.value.includes(",") ? splitOutside(entry.value, ",").slice(1) : [];
    if (others.length === 0 && replacement === undefined) this.#read.splice(at, 1);
    else if (replacement === undefined) this.#read[at] = entryOf(entry.name, others.join(", "));
    else
      this.#read[at] = entryOf(entry.name, others.length === 0 ? replacement : `${replacement}, ${others.join(", ")}`);
    return this;
  }

  /** Puts another message's lines of that name on top, in place of this one's. */
  takeFrom(source: Headers, key: string): this {
    // Written lines have no Via, and need not be read to learn that.
    const entries = key === "via" ? source.#read : source.#entries();
    if (entries.length === 0) return this.remove(key);
    const taken = entries.filter((entry) => entry.key === key);
    this.remove(key);
    if (taken.length > 0) this.#read = taken.concat(this.#read);
    return this;
  }

  clone(): Headers {
    return Headers.of(this.#entries().slice());
  }

  /** Every line but Content-Length, which only the body can tell. */
  toString(): string {
    if (this.#written !== undefined) return this.#written;
    let text = "";
    for (const { key, name, value } of this.#read) if (key !== "content-length") text += `${name.label}${value}\r\n`;
    return text;
  }

  #entries(): Entry[] {
    if (this.#written !== undefined) {
      this.#read = entriesIn(this.#written);
      this.#written = undefined;
    }
    return this.#read;
  }

  #indexOf(key: string): number {
    return this.#entries().findIndex((entry) => entry.key === key);
  }

  #removeFrom(first: number, key: string, matches?: (value: string) => boolean): this {
    const entries = this.#entries();
    let kept = first;
    for (let at = first; at < entries.length; at++) {
      const entry = entries[at];
      if (entry !== undefined && (entry.key !== key || matches?.(entry.value) === false)) entries[kept++] = entry;
    }
    while (entries.length > kept) entries.pop();
    return this;
  }
}
