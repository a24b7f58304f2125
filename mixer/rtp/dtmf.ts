import type { PayloadFormat } from "../control.ts";
import type { RtpPacket } from "./packet.ts";

/** By event code (RFC 4733 §3.2). */
const DIGITS = "0123456789*#ABCD";
const LONGEST_SEGMENT = 0xffff;
const REMEMBERED_EVENTS = 32;
/** No keypad is this fast, and each digit costs the signalling process a message. */
const MAX_DIGITS_A_SECOND = 50;

export function isTelephoneEvent(format: PayloadFormat): boolean {
  return format.name.toLowerCase() === "telephone-event";
}

/** Reads each key press once. An event is known by its start time, so any one of its packets is enough. */
export class DtmfReader {
  readonly #seen: string[] = [];
  #second = 0;
  #digitsThisSecond = 0;

  read({ ssrc, timestamp, payload }: RtpPacket, now: number): string[] {
    const digits: string[] = [];
    let start = timestamp;
    // Contiguous events may share a packet (RFC 4733 §2.5.1.5).
    for (let offset = 0; offset + 4 <= payload.length; offset += 4) {
      const digit = DIGITS[payload.readUInt8(offset)];
      if (digit !== undefined && this.#isNew(`${ssrc} ${digit}`, start) && this.#withinRate(now)) digits.push(digit);
      start = (start + payload.readUInt16BE(offset + 2)) >>> 0;
    }
    return digits;
  }

  #isNew(key: string, start: number): boolean {
    const event = `${key} ${start}`;
    if (this.#seen.includes(event)) return false;
    // A key held longer than the duration field can say goes on in a new segment (RFC 4733 §2.5.1.3).
    const continued = this.#seen.includes(`${key} ${(start - LONGEST_SEGMENT) >>> 0}`);
    if (this.#seen.push(event) > REMEMBERED_EVENTS) this.#seen.shift();
    return !continued;
  }

  #withinRate(now: number): boolean {
    const second = Math.floor(now / 1000);
    if (second !== this.#second) this.#digitsThisSecond = 0;
    this.#second = second;
    return ++this.#digitsThisSecond <= MAX_DIGITS_A_SECOND;
  }
}
