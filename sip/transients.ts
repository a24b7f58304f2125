import { Chains, hashOfText } from "./chains.ts";

interface Link<Value> {
  readonly hash: number;
  readonly key: string;
  value: Value;
  neighbour: Link<Value> | undefined;
}

/**
 * A map for what lasts a moment and holds a message. In a `Map`, a value that has been deleted stays in the tables
 * that V8 has outgrown, and is copied by two minor garbage collections with all that it refers to.
 */
export class Transients<Value> {
  readonly #links = new Chains<Link<Value>>();

  get size(): number {
    return this.#links.size;
  }

  get(key: string): Value | undefined {
    return this.size === 0 ? undefined : this.#find(key, hashOfText(key))?.value;
  }

  set(key: string, value: Value): void {
    const hash = hashOfText(key);
    const link = this.#find(key, hash);
    if (link === undefined) this.#links.add({ hash, key, value, neighbour: undefined });
    else link.value = value;
  }

  delete(key: string): void {
    const link = this.#find(key, hashOfText(key));
    if (link !== undefined) this.#links.delete(link);
  }

  /** A copy, in no order. */
  values(): Value[] {
    return this.#links.entries().map(({ value }) => value);
  }

  #find(key: string, hash: number): Link<Value> | undefined {
    let link = this.#links.first(hash);
    while (link !== undefined && (link.hash !== hash || link.key !== key)) link = link.neighbour;
    return link;
  }
}
