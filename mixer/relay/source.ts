import type { Leg } from "../rtp/leg.ts";
import { sequenceDistance } from "../rtp/packet.ts";
import { MAX_MISORDER } from "../rtp/reception.ts";

const KEYFRAME_REQUEST_INTERVAL_MS = 500;

/** One SSRC that a participant sends into a relay room. */
export class Source {
  readonly ssrc: number;
  readonly leg: Leg;
  cname: Buffer | undefined;
  heardAt = 0;
  /** False until its first packet has been passed on. Whoever gets that one has missed nothing. */
  underway = false;
  #highest: number | undefined;
  #afterJump: number | undefined;
  #keyframeWanted = false;
  #requestAt = 0;

  constructor(ssrc: number, leg: Leg) {
    this.ssrc = ssrc;
    this.leg = leg;
  }

  /** True when two packets in a row show that the sequence numbers have jumped back (RFC 3550 §A.1). */
  restartsAt(sequence: number): boolean {
    const distance = sequenceDistance(sequence, this.#highest ?? sequence);
    const far = distance < -MAX_MISORDER;
    const restarted = far && sequence === this.#afterJump;
    this.#afterJump = far ? (sequence + 1) & 0xffff : undefined;
    if (distance >= 0 || restarted) this.#highest = sequence;
    return restarted;
  }

  wantKeyframe(): void {
    this.#keyframeWanted = this.leg.kind === "video";
  }

  /** A keyframe answers every request that has not been passed on yet. */
  sawKeyframe(): void {
    this.#keyframeWanted = false;
  }

  /** Sends one request for all who have asked, unless one has just gone. */
  tick(now: number): void {
    if (!this.#keyframeWanted || now < this.#requestAt) return;
    this.#keyframeWanted = false;
    this.#requestAt = now + KEYFRAME_REQUEST_INTERVAL_MS;
    this.leg.requestKeyframe(this.ssrc);
  }
}
