import type { Sound, Standing, StreamStatistics } from "../../mixer/index.ts";
import { failure, readSdp, success, type Result, type SdpFlow } from "../../sip/index.ts";
import type { LegControls } from "./leg-controls.ts";
import type { LegSnapshot } from "./leg-snapshot.ts";
import {
  ENDED,
  type LegAddresses,
  type MediaLeg,
  type NegotiatedLeg,
  type OfferOptions,
  type StreamCoding,
  type StreamDescription,
} from "./leg.ts";
import { isWebRtc } from "./webrtc-terms.ts";

/** A phone's leg or a browser's. */
export interface SortedLeg extends NegotiatedLeg {
  readonly displaced?: boolean;
  resume?(newAddress: string | undefined): Promise<void>;
  standingChanged(before: Standing): void;
}

/** The legs that a room can make for one call. */
export interface LegSorts {
  phone(snapshot?: LegSnapshot): SortedLeg;
  browser(): Result<SortedLeg>;
}

/** A leg that becomes a phone's or a browser's with its first offer. An offer of ours makes it a phone's. */
export class DeferredLeg implements MediaLeg {
  readonly #sorts: LegSorts;
  readonly #onClosed: () => void;
  readonly #controls: LegControls;
  #leg: SortedLeg | undefined;
  #closed = false;

  constructor(sorts: LegSorts, controls: LegControls, onClosed: () => void, snapshot?: LegSnapshot) {
    this.#controls = controls;
    this.#sorts = sorts;
    this.#onClosed = onClosed;
    this.#leg = snapshot && sorts.phone(snapshot);
  }

  get streams(): readonly StreamDescription[] {
    return this.#leg?.streams ?? [];
  }

  get held(): boolean {
    return this.#leg?.held ?? false;
  }

  get coding(): StreamCoding | undefined {
    return this.#leg?.coding;
  }

  get displaced(): boolean {
    return this.#leg?.displaced ?? false;
  }

  async resume(newAddress: string | undefined): Promise<void> {
    await this.#leg?.resume?.(newAddress);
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
    const before = this.#controls.standing;
    if (this.#closed || (standing.admitted === before.admitted && standing.muted === before.muted)) return;
    this.#controls.setStanding(standing);
    this.#leg?.standingChanged(before);
  }

  snapshot(): LegSnapshot | undefined {
    return this.#leg?.snapshot();
  }

  play(sounds: readonly Sound[]): void {
    this.#controls.play(sounds);
    if (this.streams.length > 0 && this.streams.every(({ kind }) => kind !== "audio")) this.#controls.skipUnplayable();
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

  #legFor(offer: string): Result<SortedLeg> {
    const sdp = readSdp(offer);
    if (!sdp.ok) return sdp;
    return isWebRtc(sdp.value) ? this.#sorts.browser() : success(this.#sorts.phone());
  }
}
