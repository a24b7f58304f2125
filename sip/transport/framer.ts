import { parseSeconds } from "../message/grammar.ts";
import { readAnyHead, readUsualHead, startOfBody } from "../message/head.ts";
import { Refusal } from "../message/response.ts";

export interface FramerEvents {
  message(data: Buffer): void;
  /** A keep-alive that wants an answer (RFC 5626 §3.5.1). */
  ping(): void;
  /** The end of this message cannot be found or awaited, so the stream is of no more use. */
  broken(start: Buffer, fault: Refusal): void;
}

const EMPTY: Buffer = Buffer.alloc(0);

function bodyLengthOf(head: Buffer): number | Refusal {
  const stated = (readUsualHead(head) ?? readAnyHead(head)).headers.lines("content-length");
  if (stated.length === 0) return new Refusal(400, "Missing Content-Length header");
  if (stated.some((value) => value !== stated[0])) return new Refusal(400, "More than one Content-Length header");
  return parseSeconds(stated[0]) ?? new Refusal(400, "Malformed Content-Length header");
}

/** Cuts a byte stream into messages (RFC 3261 §18.3), in time that is linear however the bytes trickle in. */
export class Framer {
  readonly #maxBytes: number;
  readonly #events: FramerEvents;
  #buffer = EMPTY;
  #start = 0;
  #end = 0;
  /** How much of the current message has been searched for the end of its headers. */
  #searched = 0;
  #length: number | undefined;
  #lineFeeds = 0;
  #broken = false;

  constructor(maxBytes: number, events: FramerEvents) {
    this.#maxBytes = maxBytes;
    this.#events = events;
  }

  /** Part of a message is waiting for the rest. */
  get midMessage(): boolean {
    return this.#end > this.#start;
  }

  push(chunk: Buffer): void {
    if (this.#broken) return;
    this.#append(chunk);
    while (this.#next());
    if (this.#broken || !this.midMessage) [this.#buffer, this.#start, this.#end] = [EMPTY, 0, 0];
  }

  #append(chunk: Buffer): void {
    if (!this.midMessage) {
      [this.#buffer, this.#start, this.#end] = [chunk, 0, chunk.length];
      return;
    }
    if (this.#end + chunk.length > this.#buffer.length) {
      // Messages already handed out are views of the old buffer, so it is never reused.
      const larger = Buffer.allocUnsafe(2 * (this.#end - this.#start + chunk.length));
      this.#end = this.#buffer.copy(larger, 0, this.#start, this.#end);
      this.#start = 0;
      this.#buffer = larger;
    }
    this.#end += chunk.copy(this.#buffer, this.#end);
  }

  #skipKeepAlives(): void {
    for (; this.midMessage; this.#start++) {
      const byte = this.#buffer[this.#start];
      if (byte !== 0x0d && byte !== 0x0a) return;
      if (byte === 0x0a && ++this.#lineFeeds % 2 === 0) this.#events.ping();
    }
  }

  #next(): boolean {
    this.#skipKeepAlives();
    if (!this.midMessage) return false;
    this.#lineFeeds = 0;
    const data = this.#buffer.subarray(this.#start, this.#end);
    if (this.#length === undefined) {
      const bodyStart = startOfBody(data, Math.max(0, this.#searched - 2));
      this.#searched = data.length;
      if ((bodyStart < 0 ? data.length : bodyStart) > this.#maxBytes) return this.#break(data, this.#tooLarge());
      if (bodyStart < 0) return false;
      const head = data.subarray(0, bodyStart);
      const bodyLength = bodyLengthOf(head);
      if (bodyLength instanceof Refusal) return this.#break(head, bodyLength);
      if (bodyStart + bodyLength > this.#maxBytes) return this.#break(head, this.#tooLarge());
      this.#length = bodyStart + bodyLength;
    }
    if (data.length < this.#length) return false;
    const message = data.subarray(0, this.#length);
    this.#start += this.#length;
    this.#length = undefined;
    this.#searched = 0;
    this.#events.message(message);
    return true;
  }

  #tooLarge(): Refusal {
    return tooLarge(this.#maxBytes);
  }

  #break(start: Buffer, fault: Refusal): false {
    this.#broken = true;
    this.#events.broken(start.subarray(0, this.#maxBytes), fault);
    return false;
  }
}

export function tooLarge(maxBytes: number): Refusal {
  return new Refusal(513, `A message may have at most ${maxBytes} bytes`);
}
