import { sequenceDistance } from "../rtp/packet.ts";

/** Also the longest gap that is taken for loss. A longer one is a jump in the sender's numbering. */
const MAX_WAITING = 512;
/** When a missing packet is asked for, in milliseconds since it was missed. Later tries allow for a long path. */
const NACK_TIMES = [0, 40, 100, 200, 350];
const REPAIR_PATIENCE_MS = 600;
/** Where nothing can be asked for again, only a packet that was overtaken is worth waiting for. */
const REORDER_PATIENCE_MS = 30;
const JUMP_RUN = 3;

interface Gap {
  readonly missedAt: number;
  asked: number;
}

/**
 * Puts one source's packets in order, each once, and says which to ask for again (RFC 4585 §6.2.1).
 * Mending loss here, before the fan-out, means that a receiver's NACKs and reports concern its own path alone.
 */
export class Resequencer<Item> {
  readonly #waiting = new Map<number, Item>();
  readonly #gaps = new Map<number, Gap>();
  /** Sequence numbers, extended past their wrap. */
  #next = 0;
  #highest: number | undefined;
  #lost = 0;
  #strays = 0;

  /** The item that `take` would give, once gaps that are past hope have been skipped. */
  peek(repairable: boolean, now: number): Item | undefined {
    const patience = repairable ? REPAIR_PATIENCE_MS : REORDER_PATIENCE_MS;
    for (let gap = this.#gaps.get(this.#next); gap !== undefined; gap = this.#gaps.get(this.#next)) {
      if (now - gap.missedAt < patience && !this.crowded) return undefined;
      this.#gaps.delete(this.#next++);
      this.#lost += 1;
    }
    return this.#waiting.get(this.#next);
  }

  /** Drops the item that `peek` gave, and returns how many packets before it were given up. */
  take(): number {
    const lost = this.#lost;
    this.#waiting.delete(this.#next++);
    this.#lost = 0;
    return lost;
  }

  /** The caller must take items without delay while this holds. */
  get crowded(): boolean {
    return this.#waiting.size + this.#gaps.size > MAX_WAITING;
  }

  /** A retransmission can only fill a gap. */
  repair(sequence: number, item: Item): void {
    const index = this.#next + sequenceDistance(sequence, this.#next);
    if (this.#gaps.delete(index)) this.#waiting.set(index, item);
  }

  /** False once the sender's numbering has jumped, after which this resequencer is of no more use. */
  add(sequence: number, item: Item, now: number): boolean {
    if (this.#highest === undefined) this.#highest = (this.#next = sequence) - 1;
    const distance = sequenceDistance(sequence, this.#highest);
    if (Math.abs(distance) > MAX_WAITING) return ++this.#strays < JUMP_RUN;
    this.#strays = 0;
    if (distance <= 0) {
      this.repair(sequence, item);
      return true;
    }
    for (let missing = 1; missing < distance; missing++) {
      this.#gaps.set(this.#highest + missing, { missedAt: now, asked: 0 });
    }
    this.#highest += distance;
    this.#waiting.set(this.#highest, item);
    return true;
  }

  /** The sequence numbers to ask for now, in rising order. */
  overdue(now: number): number[] {
    const sequences: number[] = [];
    for (const [index, gap] of this.#gaps) {
      if (now - gap.missedAt < (NACK_TIMES[gap.asked] ?? Infinity)) continue;
      gap.asked += 1;
      sequences.push(index & 0xffff);
    }
    return sequences;
  }
}
