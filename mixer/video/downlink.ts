import type { Delivery } from "./slot.ts";

const MIN_BUDGET = 50_000;
/** A budget that has grown past this limits nothing. */
const AMPLE_BUDGET = 8_000_000;
const GROWTH_PER_SECOND = 1.08;
/** A cut goes below what got through, which leaves room for audio and lets queues drain. */
const HEADROOM = 0.8;
/** Radio links lose a few packets in a hundred at any rate, and retransmission mends those. */
const TOLERATED_LOSS = 0.1;
const MIN_SAMPLE = 40;
/** A round trip this much longer than the shortest has been spent in a queue. */
const TOLERATED_QUEUE_MS = 300;
/** The shortest round trip is forgotten at this pace, in case the path itself has become longer. */
const ROUND_TRIP_CREEP_MS_PER_SECOND = 2;
/** A receiver puts its REMB at 85% of what arrives. Below this share of what we send, much is not arriving. */
const DEEP_REMB = 0.7;
/** A cut takes this long to reach the senders and show in the receiver's reports. */
const SETTLING_MS = 2000;
const MIN_PAUSE_MS = 4000;
const MAX_PAUSE_MS = 32_000;
/** Trouble within this time of the last is the same trouble. */
const EPISODE_MS = 10_000;
const RECOVERED_MS = 60_000;

/** How much video one receiver's path can carry, judged by loss, by queueing and by the receiver's own estimate. */
export class Downlink {
  #budget = Infinity;
  #strained = false;
  #expected = 0;
  #lost = 0;
  #shortestRoundTrip = Infinity;
  #estimate = 0;
  #cutAt = -Infinity;
  #pause = MIN_PAUSE_MS;
  #tickedAt = 0;

  /** In bits a second. */
  get budget(): number {
    return this.#budget;
  }

  /** The last cut followed another that did not help, so lower bitrates alone may not do. */
  get strained(): boolean {
    return this.#strained;
  }

  /** Each `sending` is the bitrate that we are sending to this receiver. */
  delivered({ expected, lost }: Delivery, sending: number, now: number): void {
    if (now - this.#cutAt < SETTLING_MS) return;
    this.#expected += expected;
    this.#lost += lost;
    if (this.#expected < MIN_SAMPLE) return;
    // Two standard deviations of half the tolerated loss keep chance from looking like congestion in a small sample.
    const chance = 2 * Math.sqrt((TOLERATED_LOSS / 2) * this.#expected);
    const congested = this.#lost > TOLERATED_LOSS * this.#expected + chance;
    if (congested) this.#cut(HEADROOM * sending * (1 - this.#lost / this.#expected), true, now);
    this.#expected = this.#lost = 0;
  }

  roundTrip(ms: number, sending: number, now: number): void {
    this.#shortestRoundTrip = Math.min(this.#shortestRoundTrip, ms);
    if (ms > this.#shortestRoundTrip + TOLERATED_QUEUE_MS) this.#cut(HEADROOM * sending, true, now);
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
    this.#shortestRoundTrip += ROUND_TRIP_CREEP_MS_PER_SECOND * seconds;
    if (now - this.#cutAt >= SETTLING_MS) this.#strained = false;
    if (now - this.#cutAt < this.#pause) return;
    this.#budget *= GROWTH_PER_SECOND ** seconds;
    if (this.#budget > AMPLE_BUDGET) this.#budget = Infinity;
  }

  #cut(bitrate: number, certain: boolean, now: number): void {
    const since = now - this.#cutAt;
    if (since < SETTLING_MS || bitrate <= 0) return;
    this.#strained = certain && since < this.#pause + EPISODE_MS;
    // Each try at more that fails costs the receiver some sound, so the tries grow rarer.
    if (since > this.#pause + RECOVERED_MS) this.#pause = MIN_PAUSE_MS;
    else if (certain && since > this.#pause) this.#pause = Math.min(MAX_PAUSE_MS, 2 * this.#pause);
    this.#budget = Math.max(MIN_BUDGET, Math.min(bitrate, certain ? HEADROOM * this.#budget : this.#budget));
    this.#cutAt = now;
    this.#expected = this.#lost = 0;
  }
}
