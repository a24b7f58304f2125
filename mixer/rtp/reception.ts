import { type RtpHeader, sequenceDistance, timestampDistance } from "./packet.ts";
import type { ReportBlock, SenderInfo } from "./rtcp.ts";

/** RFC 3550 §A.1. */
const MAX_DROPOUT = 3000;
export const MAX_MISORDER = 100;
/** A change in transit time beyond this is a jump in the sender's timestamps, not jitter. */
const MAX_TRANSIT_CHANGE_MS = 2000;

/** Loss and jitter of one source (RFC 3550 §A.3, §A.8). A jump in sequence numbers is not counted as loss. */
export class Reception {
  readonly #ssrc: number;
  #highest: number;
  #expected = 0;
  #received = 0;
  #expectedPrior = 0;
  #receivedPrior = 0;
  #afterJump: number | undefined;
  #jitterMs = 0;
  #clockRate = 0;
  #lastTimestamp = 0;
  #lastArrival = 0;
  #senderReport: { readonly middle: number; readonly arrival: number } | undefined;

  constructor(first: RtpHeader) {
    this.#ssrc = first.ssrc;
    this.#highest = first.sequence - 1;
  }

  get lost(): number {
    return Math.max(0, this.#expected - this.#received);
  }

  get jitterMs(): number {
    return this.#jitterMs;
  }

  count(sequence: number): void {
    const distance = sequenceDistance(sequence, this.#highest);
    if (distance >= MAX_DROPOUT || distance < -MAX_MISORDER) {
      const confirmed = sequence === this.#afterJump;
      this.#afterJump = (sequence + 1) & 0xffff;
      if (!confirmed) return;
      this.#highest = sequence;
      this.#expected += 1;
    } else if (distance > 0) {
      this.#highest += distance;
      this.#expected += distance;
    }
    this.#received += 1;
  }

  time(timestamp: number, clockRate: number, now: number): void {
    const sent = (timestampDistance(timestamp, this.#lastTimestamp) * 1000) / clockRate;
    const change = Math.abs(now - this.#lastArrival - sent);
    if (clockRate === this.#clockRate && change < MAX_TRANSIT_CHANGE_MS) {
      this.#jitterMs += (change - this.#jitterMs) / 16;
    }
    this.#clockRate = clockRate;
    this.#lastTimestamp = timestamp;
    this.#lastArrival = now;
  }

  noteSenderReport({ ntpSeconds, ntpFraction }: SenderInfo, now: number): void {
    this.#senderReport = { middle: ((ntpSeconds << 16) | (ntpFraction >>> 16)) >>> 0, arrival: now };
  }

  /** Ends a reporting interval. A source that sent nothing in it gets no block (RFC 3550 §6.4). */
  report(now: number): ReportBlock | undefined {
    const expected = this.#expected - this.#expectedPrior;
    const received = this.#received - this.#receivedPrior;
    if (received === 0) return undefined;
    this.#expectedPrior = this.#expected;
    this.#receivedPrior = this.#received;
    return {
      ssrc: this.#ssrc,
      fractionLost: expected > received ? Math.floor((256 * (expected - received)) / expected) : 0,
      cumulativeLost: Math.max(-0x800000, Math.min(0x7fffff, this.#expected - this.#received)),
      highestSequence: this.#highest,
      jitter: Math.round((this.#jitterMs * this.#clockRate) / 1000),
      lastSenderReport: this.#senderReport?.middle ?? 0,
      delaySinceSenderReport: this.#senderReport ? Math.round((now - this.#senderReport.arrival) * 65.536) : 0,
    };
  }
}
