export interface Chained<Self> {
  /** A whole number, whose low bits are well mixed. */
  readonly hash: number;
  /** The next in its chain. */
  neighbour: Self | undefined;
}

const FEWEST_CHAINS = 256;
/** More than an ordinary burst needs, so these are given back when the table empties. */
const MOST_IDLE_CHAINS = 16_384;

function emptyChains<Entry>(count: number): (Entry | undefined)[] {
  return Array.from({ length: count }, () => undefined);
}

/**
 * A hash table whose entries are its links. A `Map` that fills and empties all the time is rebuilt again and again,
 * and the tables that it leaves behind keep their entries alive until a full garbage collection.
 */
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

  #placeOf(hash: number): number {
    return hash & (this.#chains.length - 1);
  }

  #link(entry: Entry): void {
    const place = this.#placeOf(entry.hash);
    entry.neighbour = this.#chains[place];
    this.#chains[place] = entry;
  }

  #grow(): void {
    const old = this.#chains;
    this.#chains = emptyChains(2 * old.length);
    for (let entry of old) {
      while (entry !== undefined) {
        const next: Entry | undefined = entry.neighbour;
        this.#link(entry);
        entry = next;
      }
    }
  }
}
