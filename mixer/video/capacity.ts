import type { Outcome } from "./delivery.ts";

const MIN_BUDGET = 50_000;
/** A budget that has grown past this limits nothing. */
const AMPLE_BUDGET = 8_000_000;
const GROWTH_PER_SECOND = 1.08;
/** A cut goes below what got through, which leaves room for audio and lets queues drain. */
const HEADROOM = 0.8;
/** Senders that ignore their limits are dropped in the end, because each cut goes below the last. */
const LEAST_CUT = 0.9;
/** Radio links lose a few packets in a hundred at any rate, and retransmission mends those. */
const TOLERATED_LOSS = 0.1;
/** Near a known limit, this much more than the usual loss is enough, so that a try at more ends early. */
const TOLERATED_RISE = 0.03;
const MIN_SAMPLE = 40;
const TOLERATED_QUEUE_MS = 300;
/** A receiver puts its REMB at 85% of what arrives. Below this share of what we send, much is not arriving. */
const DEEP_REMB = 0.7;
/** A cut takes this long to reach the senders and show in the receiver's reports. */
const SETTLING_MS = 2000;
const MIN_PAUSE_MS = 4000;
const MAX_PAUSE_MS = 32_000;
const RECOVERED_MS = 60_000;

/** How much video a path can carry one way, judged by loss, by queueing and by the receiver's own estimate. */
export class Capacity {
  #budget = Infinity;
  #strained = false;
  #expected = 0;
  #lost = 0;
  #usualLoss = TOLERATED_LOSS / 2;
  #longestQueue = 0;
  #queuedAt = -Infinity;
  #estimate = 0;
  #cutAt = -Infinity;
  #pause = MIN_PAUSE_MS;
  #tickedAt = 0;

  /** In bits a second. */
  get budget(): number {
    return this.#budget;
  }

  /** True once for each time that a path already under a budget is found congested, so lower bitrates may not do. */
  takeStrain(): boolean {
    const strained = this.#strained;
    this.#strained = false;
    return strained;
  }

  /** Each `arriving` is the bitrate of the video that is getting through. */
  delivered({ expected, lost }: Outcome, arriving: number, now: number): void {
    if (now - this.#cutAt < SETTLING_MS) return;
    this.#expected += expected;
    this.#lost += lost;
    if (this.#expected < MIN_SAMPLE) return;
    const loss = this.#lost / this.#expected;
    const tolerated = Math.min(TOLERATED_LOSS, this.#budget < Infinity ? TOLERATED_RISE + 1.5 * this.#usualLoss : 1);
    // Two standard deviations of half the tolerated loss keep chance from looking like congestion in a small sample.
    const chance = 2 * Math.sqrt(tolerated / 2 / this.#expected);
    this.#usualLoss += (Math.min(loss, TOLERATED_LOSS) - this.#usualLoss) / 8;
    this.#expected = this.#lost = 0;
    if (loss > tolerated + chance) this.#cut(HEADROOM * arriving, true, now);
  }

  /** One slow packet may be a hiccup, and a queue that is draining needs no further cut. */
  queued(ms: number, arriving: number, now: number): void {
    const standing = ms > TOLERATED_QUEUE_MS && this.#longestQueue > 0;
    if (ms > TOLERATED_QUEUE_MS / 3) this.#queuedAt = now;
    this.#longestQueue = ms > TOLERATED_QUEUE_MS / 2 ? Math.max(ms, this.#longestQueue) : 0;
    if (standing && ms > 0.95 * this.#longestQueue) this.#cut(HEADROOM * arriving, true, now);
  }

  /** A REMB climbs slowly from what has been arriving, so its level says little. Only a fall marks a limit. */
  estimated(bitrate: number, sending: number, now: number): void {
    const fell = bitrate < 0.97 * this.#estimate;
    this.#estimate = bitrate;
    if (fell && bitrate < sending) this.#cut(bitrate, bitrate < DEEP_REMB * sending, now);
  }

  tick(now: number): void {
    const seconds = Math.min(1, (now - this.#tickedAt) / 1000);
    this.#tickedAt = now;
    if (now - this.#cutAt < this.#pause || now - this.#queuedAt < SETTLING_MS) return;
    this.#budget *= GROWTH_PER_SECOND ** seconds;
    if (this.#budget > AMPLE_BUDGET) this.#budget = Infinity;
  }

  #cut(bitrate: number, certain: boolean, now: number): void {
    const since = now - this.#cutAt;
    if (since < SETTLING_MS || bitrate <= 0) return;
    this.#strained = certain && this.#budget < Infinity;
    // Each try at more that fails costs the receiver some sound, so the tries grow rarer.
    if (since > this.#pause + RECOVERED_MS) this.#pause = MIN_PAUSE_MS;
    else if (certain && since > this.#pause) this.#pause = Math.min(MAX_PAUSE_MS, 2 * this.#pause);
    this.#budget = Math.max(MIN_BUDGET, Math.min(bitrate, certain ? LEAST_CUT * this.#budget : this.#budget));
    this.#cutAt = now;
    this.#expected = this.#lost = 0;
  }
}
