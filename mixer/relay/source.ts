import type { Leg } from "../rtp/leg.ts";

const KEYFRAME_REQUEST_INTERVAL_MS = 500;

/** One SSRC that a participant sends into a relay room. */
export class Source {
  readonly ssrc: number;
  readonly leg: Leg;
  cname: Buffer | undefined;
  heardAt = 0;
  /** False until its first packet has been passed on. Whoever gets that one has missed nothing. */
  underway = false;
  #keyframeWanted = false;
  #requestAt = 0;

  constructor(ssrc: number, leg: Leg) {
    this.ssrc = ssrc;
    this.leg = leg;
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
