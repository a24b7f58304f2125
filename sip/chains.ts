import { randomInt } from "node:crypto";

export interface Chained<Self> {
  /** A whole number, whose low bits are well mixed. */
  readonly hash: number;
  /** The next in its chain. */
  neighbour: Self | undefined;
}

const FEWEST_CHAINS = 64;
/** More than an ordinary burst needs, so these are given back when the table empties. */
const MOST_IDLE_CHAINS = 16_384;
/** A sender chooses the keys, and must not be able to foresee which of them collide. */
const SEED = randomInt(2 ** 31);

export function hashOfText(key: string): number {
  let hash = SEED;
  for (let at = 0; at < key.length; at++) {
    hash = Math.imul(hash ^ key.charCodeAt(at), 0x2c1b3c6d);
    hash ^= hash >>> 15;
  }
  // V8 keeps a number this small in the object itself.
  return hash >> 2;
}

function emptyChains<Entry>(count: number): (Entry | undefined)[] {
  return Array.from({ length: count }, () => undefined);
}

/** A hash table whose entries are its links. Unlike a `Map`, it is not rebuilt as they come and go. */
export class Chains<Entry extends Chained<Entry>> {
  #chains = emptyChains<Entry>(FEWEST_CHAINS);
  #size = 0;

  get size(): number {
    return this.#size;
  }

  /** Every entry with this hash is the one returned or among its neighbours. */
  first(hash: number): Entry | undefined {
    return this.#chains[this.#placeOf(hash)];
  }

  add(entry: Entry): void {
    if (2 * ++this.#size > this.#chains.length) this.#grow();
    this.#link(entry);
  }

  delete(entry: Entry): void {
    const place = this.#placeOf(entry.hash);
    let before = this.#chains[place];
    if (before === entry) {
      this.#chains[place] = entry.neighbour;
    } else {
      while (before !== undefined && before.neighbour !== entry) before = before.neighbour;
      if (before === undefined) return;
      before.neighbour = entry.neighbour;
    }
    entry.neighbour = undefined;
    if (--this.#size === 0 && this.#chains.length > MOST_IDLE_CHAINS) this.#chains = emptyChains(FEWEST_CHAINS);
  }

  entries(): Entry[] {
    const entries: Entry[] = [];
    for (let entry of this.#chains) for (; entry !== undefined; entry = entry.neighbour) entries.push(entry);
    return entries;
  }

  #placeOf(hash: number): number {
    return hash & (this.#chains.length - 1);
  }

  #link(entry: Entry): void {
    const place = this.#placeOf(entry.hash);
    entry.neighbour = this.#chains[place];
    this.#chains[place] = entry;
  }

  #grow(): void {
    const entries = this.entries();
    this.#chains = emptyChains(2 * this.#chains.length);
    for (const entry of entries) this.#link(entry);
  }
}
