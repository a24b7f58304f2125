/** Requests sent together may arrive out of order, so a count this far below the highest is still good once. */
const WINDOW = 30;

interface Counts {
  highest: number;
  /** Bit n is set when `highest - n` has been used. */
  seen: number;
}

/** Names a nonce among those issued at about the same time. */
export type NonceId = number | bigint;

/** The values of `nc` that some nonces have been answered with (RFC 7616 §3.4). */
export class UsedCounts {
  /** Most nonces are answered once, and for those the count stands alone. */
  readonly #byNonce = new Map<NonceId, number | Counts>();

  get size(): number {
    return this.#byNonce.size;
  }

  has(nonce: NonceId): boolean {
    return this.#byNonce.has(nonce);
  }

  /** False if the nonce has had this count before, or may have. */
  use(nonce: NonceId, count: number): boolean {
    const used = this.#byNonce.get(nonce);
    if (used === undefined) {
      this.#byNonce.set(nonce, count);
      return true;
    }
    if (typeof used !== "number") return add(used, count);
    const counts = { highest: used, seen: 1 };
    this.#byNonce.set(nonce, counts);
    return add(counts, count);
  }
}

function add(counts: Counts, count: number): boolean {
  const behind = counts.highest - count;
  if (behind < 0) {
    counts.seen = -behind >= WINDOW ? 1 : (counts.seen << -behind) | 1;
    counts.highest = count;
    return true;
  }
  if (behind >= WINDOW || (counts.seen & (1 << behind)) !== 0) return false;
  counts.seen |= 1 << behind;
  return true;
}
