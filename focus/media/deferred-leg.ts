import type { Sound, Standing, StreamStatistics } from "../../mixer/index.ts";
import { failure, readSdp, success, type Result, type SdpFlow } from "../../sip/index.ts";
import type { LegControls } from "./leg-controls.ts";
import {
  ENDED,
  type LegAddresses,
  type MediaLeg,
  type NegotiatedLeg,
  type OfferOptions,
  type StreamDescription,
} from "./leg.ts";
import { isWebRtc } from "./webrtc-terms.ts";

/** The legs that a room can make for one call. */
export interface LegSorts {
  phone(): NegotiatedLeg;
  browser(): Result<NegotiatedLeg>;
}

/** A leg that becomes a phone's or a browser's with its first offer. An offer of ours makes it a phone's. */
export class DeferredLeg implements MediaLeg {
  readonly #sorts: LegSorts;
  readonly #onClosed: () => void;
  readonly #controls: LegControls;
  #leg: NegotiatedLeg | undefined;
  #closed = false;

  constructor(sorts: LegSorts, controls: LegControls, onClosed: () => void) {
    this.#controls = controls;
    this.#sorts = sorts;
    this.#onClosed = onClosed;
  }

  get streams(): readonly StreamDescription[] {
    return this.#leg?.streams ?? [];
  }

  get held(): boolean {
    return this.#leg?.held ?? false;
  }

  check(offer: string, addresses: LegAddresses): Result<unknown> {
    if (this.#closed) return failure(ENDED);
    if (this.#leg !== undefined && !this.#givesWayTo(offer)) return this.#leg.check(offer, addresses);
    const trial = this.#legFor(offer);
    return trial.ok ? trial.value.check(offer, addresses) : trial;
  }

  async answer(offer: string, addresses: LegAddresses, wish?: SdpFlow): Promise<Result<string>> {
    if (this.#closed) return failure(ENDED);
    if (this.#leg !== undefined && !this.#givesWayTo(offer)) return this.#leg.answer(offer, addresses, wish);
    const leg = this.#legFor(offer);
    if (!leg.ok) return leg;
    this.#leg?.close();
    this.#leg = leg.value;
    try {
      return await leg.value.answer(offer, addresses, wish);
    } finally {
      // A refused offer decides nothing.
      if (leg.value.streams.length === 0) {
        leg.value.close();
        this.#leg = undefined;
      }
    }
  }

  async offer(localAddress: string, options?: OfferOptions): Promise<string> {
    if (this.#closed) throw new Error(ENDED);
    return (this.#leg ??= this.#sorts.phone()).offer(localAddress, options);
  }

  accept(answer: string, addresses: LegAddresses): Result<void> {
    return this.#leg?.accept(answer, addresses) ?? failure(this.#closed ? ENDED : "No offer is waiting for an answer");
  }

  setStanding(standing: Standing): void {
    this.#controls.setStanding(standing);
  }

  play(sounds: readonly Sound[]): void {
    this.#controls.play(sounds);
    if (this.streams.length > 0) this.#controls.skipUnplayable();
  }

  stopPlaying(): void {
    this.#controls.stopPlaying();
  }

  sendDigit(digit: string): void {
    this.#controls.sendDigit(digit);
  }

  statistics(): Promise<StreamStatistics> {
    return this.#controls.statistics();
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#leg?.close();
    this.#controls.stopPlaying();
    this.#onClosed();
  }

  /** A browser that was rung beside the phones makes its own offer, while ours to them is still unanswered. */
  #givesWayTo(offer: string): boolean {
    const sdp = this.#leg?.streams.length === 0 ? readSdp(offer) : undefined;
    return sdp?.ok === true && isWebRtc(sdp.value);
  }

  #legFor(offer: string): Result<NegotiatedLeg> {
    const sdp = readSdp(offer);
    if (!sdp.ok) return sdp;
    return isWebRtc(sdp.value) ? this.#sorts.browser() : success(this.#sorts.phone());
  }
}
