import type { Clock } from "../../../sip/index.ts";
import type { BusListener } from "../bus.ts";
import { LARGEST_BATCH, readBatch } from "./batch.ts";
import { Seal, senderOf, type Frame, type Secret } from "./frame.ts";
import { Lateness } from "./lateness.ts";

/** A little is remembered of those who are not members, so that their frames cannot be played again. */
const MOST_STRANGERS = 256;

/** What has come from one sender. */
class Stream {
  readonly seal: Seal;
  readonly lateness = new Lateness();
  serial = 0;
  sentAt = 0;
  /** The serial numbers up to which all has been received or reported missing. */
  broadcast = 0;
  direct = 0;
  #pieces: Buffer[] = [];
  #bytes = 0;

  constructor(seal: Seal) {
    this.seal = seal;
  }

  /** The batch, once it is whole. "broken" if the frame ends a batch that cannot be. */
  join({ piece, isLast, content }: Frame): Buffer | "broken" | undefined {
    if (piece === 0) this.dropPieces();
    if (piece === 0 && isLast) return content;
    if (piece !== this.#pieces.length || this.#bytes + content.length > LARGEST_BATCH) {
      this.dropPieces();
      return isLast ? "broken" : undefined;
    }
    this.#pieces.push(content);
    this.#bytes += content.length;
    if (!isLast) return undefined;
    const whole = Buffer.concat(this.#pieces);
    this.dropPieces();
    return whole;
  }

  dropPieces(): void {
    this.#pieces.length = 0;
    this.#bytes = 0;
  }
}

export interface InboxOptions {
  readonly secret: Secret;
  readonly clock: Clock;
  readonly onDropped: (reason: string) => void;
  readonly onFault: (error: unknown) => void;
}

/** What is received under one id: opened, checked for gaps, joined and handed to the listener. */
export class Inbox {
  readonly #id: string;
  readonly #options: InboxOptions;
  readonly #streams = new Map<string, Stream>();
  #listener: BusListener | undefined;

  constructor(id: string, listener: BusListener, options: InboxOptions) {
    this.#id = id;
    this.#listener = listener;
    this.#options = options;
  }

  take(subject: string, isBroadcast: boolean, message: Buffer): void {
    const { secret, clock, onDropped } = this.#options;
    const from = senderOf(message);
    if (from === undefined) return onDropped("it is not in the format of this version");
    const known = this.#streams.get(from);
    const stream = known?.seal.isOn(message) ? known : new Stream(Seal.of(message, secret));
    const frame = stream.seal.open(subject, message);
    if (frame === undefined) return onDropped("it is damaged, or not sealed with this installation's secret");
    if (stream !== known) {
      // An id that is attached again begins a new stream, and the end of the old one may be lost.
      if (known !== undefined && frame.sentAt < known.sentAt) return;
      this.#streams.set(from, stream);
      if (known !== undefined) this.#missed(from);
    }
    // A broken connection's last frames may come after the next one's first.
    if (frame.serial <= stream.serial) return;
    stream.serial = frame.serial;
    stream.sentAt = frame.sentAt;
    if (stream.lateness.isLate(frame.sentAt, clock.now())) return onDropped("it came seconds late");

    const direct = frame.direct.find(([id]) => id === this.#id)?.[1] ?? 0;
    if (frame.broadcast > stream.broadcast || direct > stream.direct) {
      stream.broadcast = frame.broadcast;
      stream.direct = Math.max(direct, stream.direct);
      stream.dropPieces();
      this.#missed(from);
    }
    if (frame.content.length === 0) return;
    if (isBroadcast) stream.broadcast = frame.serial;
    else stream.direct = frame.serial;
    if (isBroadcast && from === this.#id) return;
    const batch = stream.join(frame);
    if (batch === "broken") this.#missed(from);
    else if (batch !== undefined) this.#deliver(from, batch);
  }

  forgetAllBut(members: ReadonlySet<string>): void {
    let excess = this.#streams.size - members.size - MOST_STRANGERS;
    for (const [id, stream] of this.#streams) {
      if (members.has(id)) continue;
      stream.dropPieces();
      if (excess-- > 0) this.#streams.delete(id);
    }
  }

  /** Also stops a batch that is being handed over. */
  close(): void {
    this.#listener = undefined;
  }

  #deliver(from: string, batch: Buffer): void {
    const envelopes = readBatch(batch);
    if (envelopes === undefined) {
      this.#options.onDropped("its content is malformed");
      return this.#missed(from);
    }
    for (const envelope of envelopes) {
      try {
        this.#listener?.receive(from, envelope);
      } catch (error) {
        this.#options.onFault(error);
      }
    }
  }

  #missed(from: string): void {
    try {
      if (from !== this.#id) this.#listener?.missed(from);
    } catch (error) {
      this.#options.onFault(error);
    }
  }
}
