import { createHmac, hash } from "node:crypto";
import { sameSecret } from "../abuse/same-secret.ts";
import { Sweeper, type Lapsing } from "../abuse/sweeper.ts";
import type { Clock } from "../clock.ts";
import { randomToken } from "../token.ts";
import { UsedCounts } from "./used-counts.ts";

/**
 * Makes a nonce from one instance good at every other that has the key. Each knows only the counts that were used
 * with it, so copies of one request must all go to one instance, until another takes its place.
 */
export interface NonceSharing {
  readonly key: Uint8Array;
  /** Nonces issued before this time are stale. By default, that is when the instance is made. */
  readonly since?: number;
}

// A nonce is four hexadecimal fields: when it was issued, by whom, its serial number there, and a signature.
const FIELD = 12;
const ISSUER_AT = FIELD;
const SERIAL_AT = 2 * FIELD;
const SIGNATURE_AT = 3 * FIELD;
const SIGNATURE = 20;

/** How far apart the clocks of instances that share a key may be. */
const SKEW = 2000;
const PERIODS_IN_LIFETIME = 32;
const MOST_REMEMBERED = 1_000_000;

/** The answered nonces that were issued in one stretch of time, and so expire together. */
interface Period {
  readonly counts: UsedCounts;
  /** Among those that we issued ourselves. */
  highestSerial: number;
}

const BYTES = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, "0"));

function hex24(bits: number): string {
  return `${BYTES[(bits >> 16) & 255]}${BYTES[(bits >> 8) & 255]}${BYTES[bits & 255]}`;
}

/** `toString(16)` is several times slower for a number beyond 32 bits. */
function field(value: number): string {
  return hex24(value / 2 ** 24) + hex24(value % 2 ** 24);
}

/** Of a nonce that bears our signature, and so has only lower-case digits. */
function fieldAt(nonce: string, start: number): number {
  let value = 0;
  for (let at = start; at < start + FIELD; at++) {
    const code = nonce.charCodeAt(at);
    value = 16 * value + code - (code < 97 ? 48 : 87);
  }
  return value;
}

/**
 * Nonces that cost no memory until one is answered rightly. Unless it is shared, the key dies with the process, as
 * the record of used counts does, so nothing can be replayed across a restart.
 */
export class Nonces implements Lapsing {
  readonly #clock: Clock;
  readonly #lifetime: number;
  /** As text, it fills the first block of SHA-256. */
  readonly #key: string;
  readonly #issuer = randomToken(FIELD / 2);
  /** By the time at which each ends. */
  readonly #periods = new Map<number, Period>();
  readonly #ownSince: number;
  #othersSince: number;
  #remembered = 0;
  #serial = 0;
  /** Our nonces up to this serial may have been forgotten. Not a time, since the clock can be set back. */
  #forgotten = 0;

  constructor(clock: Clock, lifetime: number, sharing?: NonceSharing) {
    const now = clock.now();
    const since = sharing?.since ?? now;
    this.#clock = clock;
    this.#lifetime = lifetime;
    this.#key = sharing ? createHmac("sha256", sharing.key).update("digest nonce").digest("hex") : randomToken(32);
    this.#ownSince = since > now ? since : 0;
    // The instance before us took nonces dated up to SKEW ahead of its clock, which may be SKEW ahead of ours.
    this.#othersSince = since + 2 * SKEW + 1;
  }

  /** How many answered nonces are remembered. */
  get size(): number {
    return this.#remembered;
  }

  /** It is good only from this address, so that nobody can register or call from a forged one. */
  issue(address = ""): string {
    const text = field(this.#clock.now()) + this.#issuer + field(++this.#serial);
    return text + this.#sign(text, address);
  }

  /** Whether the nonce was given to this address, and lately. Whoever has it then receives there. */
  isFresh(nonce: string, address = ""): boolean {
    if (nonce.length !== SIGNATURE_AT + SIGNATURE) return false;
    if (!sameSecret(nonce.slice(SIGNATURE_AT), this.#sign(nonce.slice(0, SIGNATURE_AT), address))) return false;
    return this.#clock.now() - fieldAt(nonce, 0) <= this.#lifetime;
  }

  /** Of a fresh nonce. */
  isOwn(nonce: string): boolean {
    return nonce.startsWith(this.#issuer, ISSUER_AT);
  }

  /** Uses up one count of a fresh nonce. False if it has had this count before, or may have. */
  spend(nonce: string, count: number): boolean {
    const issuedAt = fieldAt(nonce, 0);
    const own = this.isOwn(nonce);
    const serial = fieldAt(nonce, SERIAL_AT);
    // V8 keeps a number below 2³¹ in the table itself, and no period has that many nonces.
    const id = own ? (serial % 2 ** 31) | 0 : BigInt(`0x${nonce.slice(ISSUER_AT, SIGNATURE_AT)}`);
    const length = Math.ceil(this.#lifetime / PERIODS_IN_LIFETIME);
    const end = (Math.floor(issuedAt / length) + 1) * length;
    if (this.#remembered >= MOST_REMEMBERED) this.#forget(Math.min(...this.#periods.keys()));

    let period = this.#periods.get(end);
    if (period?.counts.has(id) !== true) {
      const unused = own
        ? serial > this.#forgotten && issuedAt >= this.#ownSince
        : issuedAt >= this.#othersSince && issuedAt <= this.#clock.now() + SKEW;
      if (!unused) return false;
      period ??= this.#open(end);
      if (own) period.highestSerial = Math.max(period.highestSerial, serial);
      this.#remembered++;
    }
    return period.counts.use(id, count);
  }

  sweep(now: number): number | undefined {
    for (const end of this.#periods.keys()) if (end + this.#lifetime <= now) this.#forget(end);
    return this.#periods.size === 0 ? undefined : Math.min(...this.#periods.keys()) + this.#lifetime;
  }

  /**
   * SHA-256 of a key and then a message is a sound MAC when most of the result is withheld, which rules out length
   * extension. It costs a fraction of what Node's HMAC does.
   */
  #sign(text: string, address: string): string {
    return hash("sha256", this.#key + text + address, "hex").slice(0, SIGNATURE);
  }

  #open(end: number): Period {
    const period = { counts: new UsedCounts(), highestSerial: 0 };
    this.#periods.set(end, period);
    Sweeper.of(this.#clock).watch(this, end + this.#lifetime);
    return period;
  }

  #forget(end: number): void {
    const period = this.#periods.get(end);
    if (period === undefined) return;
    this.#periods.delete(end);
    this.#remembered -= period.counts.size;
    this.#forgotten = Math.max(this.#forgotten, period.highestSerial);
    this.#othersSince = Math.max(this.#othersSince, end);
  }
}
