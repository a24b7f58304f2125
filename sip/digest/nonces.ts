import { createHmac, randomBytes } from "node:crypto";
import { sameSecret } from "../abuse/same-secret.ts";
import type { Clock } from "../clock.ts";

const FIELD = 11;
const SIGNED = 2 * FIELD;
const SIGNATURE = 20;
/** Requests sent together may arrive out of order, so a count this far below the highest is still good once. */
const WINDOW = 30;
const MOST_REMEMBERED = 500_000;

interface Counts {
  highest: number;
  /** Bit n is set when `highest - n` has been used. */
  seen: number;
}

function hex(value: number): string {
  return Math.floor(value).toString(16).padStart(FIELD, "0");
}

/**
 * Nonces that cost no memory until one is answered rightly. The key dies with the process, as the record
 * of used counts does, so nothing can be replayed across a restart.
 */
export class Nonces {
  readonly #clock: Clock;
  readonly #lifetime: number;
  readonly #key = randomBytes(32);
  /** By serial number. Each generation lasts a lifetime, so what is dropped with the older has expired. */
  #current = new Map<number, Counts>();
  #previous = new Map<number, Counts>();
  #rotatedAt: number;
  #serial = 0;
  /** Nonces up to this serial may have been forgotten. */
  #forgotten = 0;
  #serialAtRotation = 0;

  constructor(clock: Clock, lifetime: number) {
    this.#clock = clock;
    this.#lifetime = lifetime;
    this.#rotatedAt = clock.now();
  }

  /** It is good only from this address, so that nobody can register or call from a forged one. */
  issue(address = ""): string {
    const text = hex(this.#clock.now()) + hex(++this.#serial);
    return text + this.#sign(text + address);
  }

  /** Whether we gave the nonce to this address, and lately. Whoever has it then receives there. */
  isFresh(nonce: string, address = ""): boolean {
    if (!sameSecret(nonce.slice(SIGNED), this.#sign(nonce.slice(0, SIGNED) + address))) return false;
    return this.#clock.now() - Number.parseInt(nonce.slice(0, FIELD), 16) <= this.#lifetime;
  }

  /** Uses up one count of a fresh nonce. False if it has had this count before. */
  spend(nonce: string, count: number): boolean {
    const serial = Number.parseInt(nonce.slice(FIELD, SIGNED), 16);
    this.#rotate();
    const counts = this.#current.get(serial) ?? this.#previous.get(serial);
    if (counts !== undefined) return use(counts, count);
    if (serial <= this.#forgotten) return false;
    this.#current.set(serial, { highest: count, seen: 1 });
    return true;
  }

  #sign(text: string): string {
    return createHmac("sha256", this.#key).update(text).digest("hex").slice(0, SIGNATURE);
  }

  #rotate(): void {
    if (this.#clock.now() - this.#rotatedAt <= this.#lifetime && this.#current.size < MOST_REMEMBERED) return;
    this.#forgotten = this.#serialAtRotation;
    this.#serialAtRotation = this.#serial;
    this.#rotatedAt = this.#clock.now();
    this.#previous = this.#current;
    this.#current = new Map();
  }
}

function use(counts: Counts, count: number): boolean {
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
