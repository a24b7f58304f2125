import type { Clock } from "../../../sip/index.ts";
import type { Envelope } from "../bus.ts";
import { Batch } from "./batch.ts";
import { overheadOf, Seal, type Label, type Secret } from "./frame.ts";
import { checkedToken, type Subjects } from "./subjects.ts";
import type { Wire } from "./wire.ts";

export const EVERYONE = Symbol("everyone");

export type Recipient = string | typeof EVERYONE;

/** A node is answered before it is known as a member, and must learn if that answer is lost. */
const STRANGER_KEPT_BEATS = 25;
const NOTHING = Buffer.alloc(0);

/** What is sent under one id: gathered for a turn, numbered, cut to size and sealed. */
export class Outbox {
  readonly #id: string;
  readonly #wire: Wire;
  readonly #subjects: Subjects;
  readonly #clock: Clock;
  readonly #seal: Seal;
  /** Either one broadcast or batches for single members, which keeps the two in order. */
  readonly #waiting = new Map<Recipient, Batch>();
  readonly #latest = new Map<string, { readonly serial: number; readonly beat: number }>();
  #latestBroadcast = 0;
  #serial = 0;
  #beats = 0;
  #isFlushDue = false;

  constructor(id: string, wire: Wire, subjects: Subjects, secret: Secret, clock: Clock) {
    this.#id = checkedToken(id);
    this.#wire = wire;
    this.#subjects = subjects;
    this.#clock = clock;
    this.#seal = Seal.fresh(secret);
  }

  /** Throws if the envelope cannot be carried, and its recipients then find it missing. */
  add(to: Recipient, envelope: Envelope): void {
    const batch = this.#waiting.get(to) ?? this.#begin(to);
    try {
      batch.add(envelope);
    } catch (error) {
      this.flush();
      this.#note(to, ++this.#serial);
      throw error;
    }
    if (batch.isFull) this.flush();
  }

  flush(): void {
    for (const [to, batch] of this.#waiting) {
      this.#waiting.delete(to);
      if (this.#wire.isLinked) this.#publish(to, batch.toBytes());
      else this.#note(to, ++this.#serial);
    }
  }

  /** Tells everyone what they should have had by now. */
  beat(): void {
    if (!this.#wire.isLinked) return;
    this.#beats++;
    this.#publish(EVERYONE, NOTHING);
  }

  forgetAllBut(members: ReadonlySet<string>): void {
    const longAgo = this.#beats - STRANGER_KEPT_BEATS;
    for (const [id, { beat }] of this.#latest) if (!members.has(id) && beat < longAgo) this.#latest.delete(id);
  }

  #begin(to: Recipient): Batch {
    if (to === EVERYONE || this.#waiting.has(EVERYONE)) this.flush();
    if (to !== EVERYONE && !this.#latest.has(to)) checkedToken(to);
    const batch = new Batch();
    this.#waiting.set(to, batch);
    if (!this.#isFlushDue) {
      this.#isFlushDue = true;
      this.#wire.afterTurn(() => {
        this.#isFlushDue = false;
        this.flush();
      });
    }
    return batch;
  }

  #publish(to: Recipient, bytes: Buffer): void {
    const subject = to === EVERYONE ? this.#subjects.everyone : this.#subjects.of(to);
    for (let piece = 0, start = 0, isLast = false; !isLast; piece++) {
      const direct = this.#directFor(to);
      const broadcast = this.#latestBroadcast;
      const serial = ++this.#serial;
      if (bytes.length > 0) this.#note(to, serial);
      const room = this.#wire.maxPayload - overheadOf(this.#id, direct);
      if (room <= 0) throw new RangeError(`NATS's max_payload of ${this.#wire.maxPayload} bytes is too small`);
      const content = bytes.subarray(start, (start += room));
      isLast = start >= bytes.length;
      const frame = { serial, sentAt: this.#clock.now(), piece, isLast, broadcast, direct, content };
      this.#wire.publish(subject, this.#seal.close(subject, this.#id, frame));
    }
  }

  #directFor(to: Recipient): Label["direct"] {
    const readers = to === EVERYONE ? [...this.#latest.keys()] : [to];
    return readers.map((id) => [id, this.#latest.get(id)?.serial ?? 0]);
  }

  #note(to: Recipient, serial: number): void {
    if (to === EVERYONE) this.#latestBroadcast = serial;
    else this.#latest.set(to, { serial, beat: this.#beats });
  }
}
