import type { Clock, Timer } from "../../sip/index.ts";
import type { Envelope } from "./bus.ts";

/** The head of what a link puts on the bus. */
export type Wrapping =
  /** A letter and its number. Sent again, it also has the oldest number that its sender still keeps, and its age. */
  | readonly [number: number, head: unknown, first?: number, age?: number]
  /** All up to `had` has been dealt with. `again` is the first that has not come. */
  | { readonly had: number; readonly again?: number };

export interface AgedEnvelope extends Envelope {
  /** Milliseconds since it was first sent, by its sender's clock alone. */
  readonly age: number;
}

export interface LinkOptions {
  readonly clock: Clock;
  readonly transmit: (envelope: Envelope<Wrapping>) => void;
  readonly deliver: (envelope: AgedEnvelope) => void;
  /** The other end has given up on some letters. */
  readonly missed: () => void;
  /** Called when `isStalled` has become true. */
  readonly stalled: () => void;
}

interface Sent {
  readonly envelope: Envelope;
  readonly at: number;
}

/** A letter is acknowledged one to two ticks after it came, by when what it asked for has been stored and answered. */
const TICK = 250;
const RESEND_AFTER = 1000;
/** Beyond the time in which a dead node is put out. */
const STALLED_AFTER = 4500;
export const LONGEST_KEPT = 5 * 60_000;
const MOST_KEPT_BYTES = 64 * 1024 * 1024;
const HEAD_BYTES = 300;
/** An end that is behind asks again at each tick, and a large backlog for each asking would keep it behind. */
const RESENT_BYTES_PER_MS = 8 * 1024;

function sizeOf({ body }: Envelope): number {
  return HEAD_BYTES + (body?.length ?? 0);
}

/** The letters between this node and one other: once each and in order, over a bus that may lose them. */
export class Link {
  readonly #options: LinkOptions;
  /** Those not yet acknowledged. */
  readonly #sent: Sent[] = [];
  #first = 1;
  #bytes = 0;
  #resentAt = -Infinity;
  #mayResendAt = -Infinity;
  #received = 0;
  #receivedAtTick = 0;
  #acknowledged = 0;
  #askedAgain = false;
  #wasStalled = false;
  #tick: Timer | undefined;

  constructor(options: LinkOptions) {
    this.#options = options;
  }

  /** The other end has had everything, and knows that we have. */
  get isSettled(): boolean {
    return this.#sent.length === 0 && this.#acknowledged === this.#received;
  }

  get isStalled(): boolean {
    const [oldest] = this.#sent;
    return oldest !== undefined && this.#options.clock.now() - oldest.at > STALLED_AFTER;
  }

  /** What strangers can cause gets half of the room, so that it pushes out nothing else. */
  get isCrowded(): boolean {
    return this.#bytes > MOST_KEPT_BYTES / 2;
  }

  send(envelope: Envelope): void {
    const { clock, transmit } = this.#options;
    transmit({ head: [this.#first + this.#sent.length, envelope.head], body: envelope.body });
    this.#sent.push({ envelope, at: clock.now() });
    this.#bytes += sizeOf(envelope);
    if (this.#bytes > MOST_KEPT_BYTES) this.#forget(Math.ceil(this.#sent.length / 4));
    this.#keepTicking();
  }

  receive({ head, body }: Envelope<Wrapping>): void {
    if ("had" in head) {
      this.#forget(head.had - this.#first + 1);
      const now = this.#options.clock.now();
      if (head.again === undefined || now < this.#mayResendAt) return;
      this.#mayResendAt = now + Math.floor(this.#resend(head.again) / RESENT_BYTES_PER_MS);
      return;
    }
    const [number, letter, first = 0, age = 0] = head;
    const skips = first > this.#received + 1;
    if (skips) this.#received = first - 1;
    this.#keepTicking();
    if (number > this.#received + 1) return this.askAgain();
    // Our acknowledgement may be what was lost.
    if (number <= this.#received) return void (this.#acknowledged = Math.min(this.#acknowledged, number - 1));
    this.#received = number;
    if (skips) this.#options.missed();
    this.#options.deliver({ head: letter, body, age });
  }

  /** For when something may have been lost on its way here. */
  askAgain(): void {
    if (this.#askedAgain) return;
    this.#askedAgain = true;
    this.#keepTicking();
    this.#options.transmit({ head: { had: this.#acknowledged, again: this.#received + 1 } });
  }

  /** Gives what the other end may not have dealt with. */
  close(): AgedEnvelope[] {
    const now = this.#options.clock.now();
    this.#tick?.cancel();
    return this.#sent.splice(0).map(({ envelope, at }) => ({ ...envelope, age: now - at }));
  }

  #forget(count: number): void {
    for (const { envelope } of this.#sent.splice(0, Math.max(0, count))) {
      this.#bytes -= sizeOf(envelope);
      this.#first++;
    }
  }

  /** Gives the bytes sent. */
  #resend(from: number): number {
    const { clock, transmit } = this.#options;
    const now = (this.#resentAt = clock.now());
    let number = Math.max(from, this.#first);
    let bytes = 0;
    for (const { envelope, at } of this.#sent.slice(number - this.#first)) {
      transmit({ head: [number++, envelope.head, this.#first, Math.round(now - at)], body: envelope.body });
      bytes += sizeOf(envelope);
    }
    return bytes;
  }

  #keepTicking(): void {
    this.#tick ??= this.#options.clock.after(TICK, () => this.#onTick());
  }

  #onTick(): void {
    const { clock, transmit } = this.#options;
    const now = clock.now();
    this.#tick = undefined;
    this.#askedAgain = false;
    if (this.#acknowledged < this.#receivedAtTick)
      transmit({ head: { had: (this.#acknowledged = this.#receivedAtTick) } });
    this.#receivedAtTick = this.#received;

    // The last stays, to tell the other end what it has missed.
    const fresh = this.#sent.findIndex(({ at }) => now - at < LONGEST_KEPT);
    this.#forget(fresh < 0 ? this.#sent.length - 1 : fresh);
    // The latest alone shows the other end where the gap is, and does not add to the load of one that is only slow.
    const overdue = now - Math.max(this.#sent[0]?.at ?? now, this.#resentAt) >= RESEND_AFTER;
    if (overdue) this.#resend(this.#first + this.#sent.length - 1);
    if (this.isStalled && !this.#wasStalled) this.#options.stalled();
    this.#wasStalled = this.isStalled;
    if (!this.isSettled) this.#keepTicking();
  }
}
