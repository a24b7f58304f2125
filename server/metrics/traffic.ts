// Counts SIP messages as they pass. This runs for each one, so it keeps plain numbers for a scrape to read.
import type { Observed } from "../../sip/index.ts";

/** A peer chooses the method, so any that is not here shares the last label. */
const METHODS =
  "ACK BYE CANCEL INFO INVITE MESSAGE NOTIFY OPTIONS PRACK PUBLISH REFER REGISTER SUBSCRIBE UPDATE other".split(" ");
const METHOD_NUMBERS = new Map(METHODS.map((method, number) => [method, number]));

/** A peer chooses the status too. Any that is not here counts under its class, such as 4xx. */
const STATUSES = new Set([
  100, 180, 181, 182, 183, 200, 202, 204, 300, 301, 302, 400, 401, 403, 404, 405, 406, 407, 408, 410, 412, 413, 415,
  416, 420, 421, 422, 423, 480, 481, 482, 483, 486, 487, 488, 489, 491, 500, 501, 502, 503, 504, 513, 600, 603, 604,
]);
const STATUS_LIMIT = 700;

/** By how the cause in our Warning header begins. */
const REASONS = [
  ["The server is overloaded", "overload"],
  ["Too many wrong passwords", "password_guessing"],
  ["Too many wrong PINs", "pin_guessing"],
  ["Too many transactions", "transaction_limit"],
  ["Too many connections", "connection_limit"],
] as const;
const WARNING = Buffer.from('\r\nWarning: 399 moim "');
const LONGEST_CAUSE = 32;

const BRANCH = Buffer.from(";branch=");
const LONGEST_BRANCH = 128;
const SLOTS = 1 << 14;
/** The life of a transaction. */
const LONGEST_WAIT = 32_000;

/** FNV-1a of the method and the topmost branch, which a response repeats. Never 0, which means that there is none. */
function transactionOf(data: Buffer, method: number): number {
  const at = data.indexOf(BRANCH);
  if (at < 0) return 0;
  let hash = 0x811c9dc5 ^ method;
  const start = at + BRANCH.length;
  for (let index = start; index < start + LONGEST_BRANCH; index++) {
    const byte = data[index] ?? 0;
    if (byte <= 0x20 || byte === 0x2c || byte === 0x3b) break;
    hash = Math.imul(hash ^ byte, 0x01000193);
  }
  return hash | 1;
}

export interface Count {
  readonly labels: Readonly<Record<string, string>>;
  readonly value: number;
}

export class Traffic {
  readonly #requests = { received: new Float64Array(METHODS.length), sent: new Float64Array(METHODS.length) };
  readonly #responses = {
    received: new Float64Array(METHODS.length * STATUS_LIMIT),
    sent: new Float64Array(METHODS.length * STATUS_LIMIT),
  };
  readonly #refusals = new Map<string, number>(REASONS.map(([, reason]) => [reason, 0]));
  /** Requests that await an answer. One whose slot is taken goes untimed, which favours neither quick nor slow. */
  readonly #awaited = new Int32Array(SLOTS);
  readonly #arrivals = new Float64Array(SLOTS);
  readonly #answered: (method: string, seconds: number) => void;
  readonly #now: () => number;
  #malformed = 0;

  constructor(answered: (method: string, seconds: number) => void, now = (): number => performance.now()) {
    this.#answered = answered;
    this.#now = now;
  }

  readonly observe = (message: Observed): void => {
    const { direction, data, status } = message;
    const method = METHOD_NUMBERS.get(message.method) ?? METHODS.length - 1;
    if (status !== undefined) {
      increment(this.#responses[direction], method * STATUS_LIMIT + Math.min(status, STATUS_LIMIT - 1));
      if (direction === "sent" && status > 100) this.#sentAnswer(data, method, status);
    } else if (direction === "received" && message.parsed.kind !== "request") {
      this.#malformed += 1;
    } else {
      increment(this.#requests[direction], method);
      if (direction === "received" && METHODS[method] !== "ACK") this.#await(transactionOf(data, method));
    }
  };

  get malformed(): number {
    return this.#malformed;
  }

  *requests(): Iterable<Count> {
    for (const [direction, counts] of Object.entries(this.#requests)) {
      for (const [number, method] of METHODS.entries())
        yield { labels: { direction, method }, value: counts[number] ?? 0 };
    }
  }

  /** Several may have the same labels. */
  *responses(): Iterable<Count> {
    for (const [direction, counts] of Object.entries(this.#responses)) {
      for (let index = 0; index < counts.length; index++) {
        const value = counts[index] ?? 0;
        if (value === 0) continue;
        const [method = "", code] = [METHODS[Math.floor(index / STATUS_LIMIT)], index % STATUS_LIMIT];
        const status = STATUSES.has(code) ? String(code) : `${Math.floor(code / 100)}xx`;
        yield { labels: { direction, method, status }, value };
      }
    }
  }

  *refusals(): Iterable<Count> {
    for (const [reason, value] of this.#refusals) yield { labels: { reason }, value };
  }

  #await(transaction: number): void {
    const [slot, now] = [(transaction >>> 1) % SLOTS, this.#now()];
    if (this.#awaited[slot] !== 0 && now - (this.#arrivals[slot] ?? 0) < LONGEST_WAIT) return;
    this.#awaited[slot] = transaction;
    this.#arrivals[slot] = now;
  }

  #sentAnswer(data: Buffer, method: number, status: number): void {
    if (status === 503 || status === 403) this.#refused(data);
    const transaction = transactionOf(data, method);
    const slot = (transaction >>> 1) % SLOTS;
    if (transaction === 0 || this.#awaited[slot] !== transaction) return;
    this.#awaited[slot] = 0;
    this.#answered(METHODS[method] ?? "", (this.#now() - (this.#arrivals[slot] ?? 0)) / 1000);
  }

  #refused(data: Buffer): void {
    const at = data.indexOf(WARNING);
    if (at < 0) return;
    const cause = data.toString("latin1", at + WARNING.length, at + WARNING.length + LONGEST_CAUSE);
    const reason = REASONS.find(([beginning]) => cause.startsWith(beginning))?.[1];
    if (reason !== undefined) this.#refusals.set(reason, (this.#refusals.get(reason) ?? 0) + 1);
  }
}

function increment(counts: Float64Array, index: number): void {
  counts[index] = (counts[index] ?? 0) + 1;
}
