import type { PayloadFormat } from "../control.ts";
import type { RtpPacket } from "./packet.ts";
import type { Frame } from "./sender.ts";

/** By event code (RFC 4733 §3.2). */
const DIGITS = "0123456789*#ABCD";
const LONGEST_SEGMENT = 0xffff;
const REMEMBERED_EVENTS = 32;
/** No keypad is this fast, and each digit costs the signalling process a message. */
const MAX_DIGITS_A_SECOND = 50;
const PRESS_MS = 100;
const PAUSE_MS = 60;
/** RFC 4733 §2.5.1.4. */
const END_PACKETS = 3;
const END_BIT = 0x80;
/** In -dBm0. */
const VOLUME = 10;
const MAX_WAITING = 64;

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

/** Plays key presses one after another, each packet in the place of one of audio. */
export class DtmfWriter {
  readonly #waiting: number[] = [];
  #press: { readonly code: number; readonly startMs: number; lengthMs: number; ends: number } | undefined;
  #freeAtMs = 0;

  press(digit: string): void {
    const code = digit.length === 1 ? DIGITS.indexOf(digit) : -1;
    if (code >= 0 && this.#waiting.length < MAX_WAITING) this.#waiting.push(code);
  }

  clear(): void {
    this.#waiting.length = 0;
    this.#press = undefined;
  }

  /** What to send instead of this frame, if anything. Every packet of a press bears the time at which it began. */
  insteadOf({ startMs, durationMs }: Frame, clockRate: number): Frame | undefined {
    const code = this.#press === undefined && startMs >= this.#freeAtMs ? this.#waiting.shift() : undefined;
    if (code !== undefined) this.#press = { code, startMs, lengthMs: 0, ends: 0 };
    const press = this.#press;
    if (press === undefined) return undefined;
    if (press.lengthMs < PRESS_MS) press.lengthMs += durationMs;
    const ended = press.lengthMs >= PRESS_MS;
    if (ended && ++press.ends === END_PACKETS) {
      this.#press = undefined;
      this.#freeAtMs = press.startMs + press.lengthMs + PAUSE_MS;
    }
    const payload = Buffer.from([press.code, (ended ? END_BIT : 0) | VOLUME, 0, 0]);
    payload.writeUInt16BE(Math.min(LONGEST_SEGMENT, Math.round((press.lengthMs * clockRate) / 1000)), 2);
    return { payload, startMs: press.startMs, durationMs: press.lengthMs };
  }
}
