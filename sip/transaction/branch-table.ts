export interface Branched<Self> {
  readonly branch: string;
  readonly method: string;
  /** The next in its bucket. */
  neighbour: Self | undefined;
}

const FEWEST_BUCKETS = 256;
const DIGITS_HASHED = 6;

/** Our branches end in random hexadecimal digits, which need no mixing. Any other text gives some number. */
function hashOf(branch: string): number {
  let hash = 0;
  for (let at = Math.max(0, branch.length - DIGITS_HASHED); at < branch.length; at++) {
    const code = branch.charCodeAt(at);
    hash = (hash << 4) | ((code + 9 * (code >> 6)) & 15);
  }
  return hash;
}

function emptyBuckets<Entry>(count: number): (Entry | undefined)[] {
  return Array.from({ length: count }, () => undefined);
}

/**
 * Client transactions by their branch and method. A `Map` that fills and empties with each burst is rebuilt again and
 * again, and the tables that it leaves behind keep finished transactions alive until a full garbage collection.
 */
export class BranchTable<Entry extends Branched<Entry>> {
  #buckets = emptyBuckets<Entry>(FEWEST_BUCKETS);
  #size = 0;

  get size(): number {
    return this.#size;
  }

  find(branch: string, method: string): Entry | undefined {
    let entry = this.#buckets[this.#bucketOf(branch)];
    while (entry !== undefined && (entry.method !== method || entry.branch !== branch)) entry = entry.neighbour;
    return entry;
  }

  add(entry: Entry): void {
    if (++this.#size > this.#buckets.length) this.#grow();
    this.#link(entry);
  }

  delete(entry: Entry): void {
    const bucket = this.#bucketOf(entry.branch);
    let before = this.#buckets[bucket];
    if (before === entry) {
      this.#buckets[bucket] = entry.neighbour;
    } else {
      while (before !== undefined && before.neighbour !== entry) before = before.neighbour;
      if (before === undefined) return;
      before.neighbour = entry.neighbour;
    }
    entry.neighbour = undefined;
    this.#size--;
  }

  #bucketOf(branch: string): number {
    return hashOf(branch) & (this.#buckets.length - 1);
  }

  #link(entry: Entry): void {
    const bucket = this.#bucketOf(entry.branch);
    entry.neighbour = this.#buckets[bucket];
    this.#buckets[bucket] = entry;
  }

  #grow(): void {
    const old = this.#buckets;
    this.#buckets = emptyBuckets(2 * old.length);
    for (let entry of old) {
      while (entry !== undefined) {
        const next: Entry | undefined = entry.neighbour;
        this.#link(entry);
        entry = next;
      }
    }
  }
}
