import type { ReportBlock } from "../rtp/rtcp.ts";

/** Reports closer together than this say little about a rate. */
const MIN_INTERVAL_MS = 200;
const STALE_MS = 2500;

/** Counts of the packets between two reports. */
export interface Outcome {
  readonly expected: number;
  readonly lost: number;
}

/** What became of one stream's packets, by its receiver's reports (RFC 3550 §6.4.4). */
export class Delivery {
  #block: ReportBlock | undefined;
  #reportedAt = 0;
  #skipped = 0;
  #usualBytes = 0;
  #bitrate = 0;

  /** `skipped` sequence numbers went unused before this packet, for packets that never reached us. */
  sent(bytes: number, skipped: number): void {
    this.#usualBytes += (bytes - this.#usualBytes) / 16;
    this.#skipped += skipped;
  }

  reported(block: ReportBlock, now: number): Outcome {
    const interval = now - this.#reportedAt;
    if (interval < MIN_INTERVAL_MS) return { expected: 0, lost: 0 };
    const before = this.#block ?? block;
    const expected = Math.max(0, block.highestSequence - before.highestSequence - this.#skipped);
    const lost = Math.min(expected, Math.max(0, block.cumulativeLost - before.cumulativeLost - this.#skipped));
    this.#block = block;
    this.#reportedAt = now;
    this.#skipped = 0;
    this.#bitrate = (8000 * this.#usualBytes * (expected - lost)) / interval;
    return { expected, lost };
  }

  /** The bits a second that have lately been getting through. */
  bitrate(now: number): number {
    return now - this.#reportedAt < STALE_MS ? this.#bitrate : 0;
  }
}
