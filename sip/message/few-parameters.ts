/** A short list of parameters. Making a `Map` costs more than all the look-ups that a message's parameters get. */
export class FewParameters implements ReadonlyMap<string, string> {
  /** Each name, then its value. */
  pairs: string[] = [];

  /** `text` is known to be `;a=1;b`, with names in lower case and no other semicolons. */
  constructor(text: string) {
    for (let start = 1; start < text.length;) {
      let end = text.indexOf(";", start);
      if (end < 0) end = text.length;
      let equals = start;
      while (equals < end && text.charCodeAt(equals) !== 0x3d) equals++;
      const name = text.slice(start, equals);
      const value = equals < end ? text.slice(equals + 1, end) : "";
      const at = this.#indexOf(name);
      if (at >= 0) this.pairs[at + 1] = value;
      // A literal is as long as it has to be, where `push` makes room for 16 more.
      else if (this.pairs.length === 0) this.pairs = [name, value];
      else if (this.pairs.length === 2) this.pairs = [this.pairs[0] ?? "", this.pairs[1] ?? "", name, value];
      else this.pairs.push(name, value);
      start = end + 1;
    }
  }

  get size(): number {
    return this.pairs.length / 2;
  }

  get(name: string): string | undefined {
    const at = this.#indexOf(name);
    return at < 0 ? undefined : this.pairs[at + 1];
  }

  has(name: string): boolean {
    return this.#indexOf(name) >= 0;
  }

  forEach(visit: (value: string, name: string, all: ReadonlyMap<string, string>) => void): void {
    for (let at = 0; at < this.pairs.length; at += 2) visit(this.pairs[at + 1] ?? "", this.pairs[at] ?? "", this);
  }

  entries(): MapIterator<[string, string]> {
    const entries: [string, string][] = [];
    this.forEach((value, name) => entries.push([name, value]));
    return entries.values();
  }

  keys(): MapIterator<string> {
    return this.pairs.filter((_text, at) => at % 2 === 0).values();
  }

  values(): MapIterator<string> {
    return this.pairs.filter((_text, at) => at % 2 === 1).values();
  }

  [Symbol.iterator](): MapIterator<[string, string]> {
    return this.entries();
  }

  #indexOf(name: string): number {
    for (let at = 0; at < this.pairs.length; at += 2) if (this.pairs[at] === name) return at;
    return -1;
  }
}
