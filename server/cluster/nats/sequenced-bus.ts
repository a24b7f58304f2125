import type { Clock, Timer } from "../../../sip/index.ts";
import type { Log } from "../../log.ts";
import type { Bus, BusListener, Envelope } from "../bus.ts";
import type { Secret } from "./frame.ts";
import { Inbox } from "./inbox.ts";
import { EVERYONE, Outbox, type Recipient } from "./outbox.ts";
import { subjectsOf, type Subjects } from "./subjects.ts";
import type { Wire } from "./wire.ts";

const BEAT_MS = 400;
const COMPLAINT_EVERY_MS = 10_000;

export interface BusOptions {
  /** Keeps apart installations that share a NATS. Letters, digits, `-` and `_`. */
  readonly installation: string;
  /** The same on every node. Without it, nothing on the wire can be read or forged. */
  readonly secret: Secret;
  readonly clock: Clock;
  readonly log: Log;
  /** Given what a listener throws, and the reason why an envelope could not be sent. */
  readonly onFault: (error: unknown) => void;
}

/**
 * A bus on any wire. A body is read at the end of the turn in which it is sent. A received body shares its memory
 * with the rest of its batch, so one that is kept for long should be copied.
 */
export class SequencedBus implements Bus {
  readonly #wire: Wire;
  readonly #options: BusOptions;
  readonly #subjects: Subjects;
  readonly #complaints = new Map<string, { at: number; unlogged: number }>();
  #members: ReadonlySet<string> = new Set();
  #inbox: Inbox | undefined;
  #outbox: Outbox | undefined;
  #beat: Timer | undefined;
  #isClosed = false;

  constructor(wire: Wire, options: BusOptions) {
    this.#wire = wire;
    this.#options = options;
    this.#subjects = subjectsOf(options.installation);
  }

  get isLinked(): boolean {
    return this.#wire.isLinked;
  }

  attach(id: string, listener: BusListener): void {
    if (this.#isClosed) return;
    const { secret, clock, onFault } = this.#options;
    const { everyone } = this.#subjects;
    const outbox = new Outbox(id, this.#wire, this.#subjects, secret, clock);
    const inbox = new Inbox(id, listener, { secret, clock, onFault, onDropped: (reason) => this.#complain(reason) });
    this.#detach();
    this.#outbox = outbox;
    this.#inbox = inbox;
    this.#wire.listen([everyone, this.#subjects.of(id)], {
      receive: (subject, payload) => inbox.take(subject, subject === everyone, payload),
      linkChanged: () => {
        outbox.beat();
        if (!this.#isClosed) listener.linkChanged();
      },
    });
    this.#keepBeating(outbox);
  }

  follow(members: readonly string[]): void {
    const next = new Set(members);
    const hasAnyLeft = [...this.#members].some((id) => !next.has(id));
    this.#members = next;
    if (hasAnyLeft) this.#inbox?.forgetAllBut(next);
  }

  send(to: string, envelope: Envelope): void {
    this.#add(to, envelope);
  }

  broadcast(envelope: Envelope): void {
    this.#add(EVERYONE, envelope);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#detach();
    await this.#wire.close();
  }

  #add(to: Recipient, envelope: Envelope): void {
    try {
      this.#outbox?.add(to, envelope);
    } catch (error) {
      this.#options.onFault(error);
    }
  }

  #keepBeating(outbox: Outbox): void {
    this.#beat = this.#options.clock.after(BEAT_MS, () => this.#keepBeating(outbox));
    outbox.beat();
    outbox.forgetAllBut(this.#members);
  }

  #detach(): void {
    this.#beat?.cancel();
    this.#inbox?.close();
    this.#outbox?.flush();
    this.#outbox?.beat();
    this.#inbox = this.#outbox = undefined;
  }

  #complain(reason: string): void {
    const now = this.#options.clock.now();
    const last = this.#complaints.get(reason);
    if (last !== undefined && Math.abs(now - last.at) < COMPLAINT_EVERY_MS) {
      last.unlogged++;
      return;
    }
    this.#complaints.set(reason, { at: now, unlogged: 0 });
    this.#options.log("warn", `A message from NATS was dropped: ${reason}`, { messages: 1 + (last?.unlogged ?? 0) });
  }
}
