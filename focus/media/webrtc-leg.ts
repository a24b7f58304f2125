import { isDeepStrictEqual } from "node:util";
import type { MediaKind, MediaRoom, Standing, WebRtcStream } from "../../mixer/index.ts";
import { failure, sameSdpFormat, sdpDirection, SdpSession, success } from "../../sip/index.ts";
import type { Result, Sdp, SdpFlow, SdpFormat, SdpWebRtcEnd } from "../../sip/index.ts";
import { findFormat } from "./codec-choice.ts";
import type { SortedLeg } from "./deferred-leg.ts";
import type { LegControls } from "./leg-controls.ts";
import { BOTH_WAYS, ENDED } from "./leg.ts";
import type { LegAddresses, LegEvents, LegPurpose, NegotiatedLeg, OfferOptions } from "./leg.ts";
import type { StreamCoding, StreamDescription } from "./leg.ts";
import { plainAddress } from "./media-address.ts";
import { isHold, newParty, traffic } from "./party.ts";
import { videoSettingsFor } from "./video-feedback.ts";
import type { VideoVote, Voter } from "./video-vote.ts";
import { WebRtcDescription } from "./webrtc-description.ts";
import { type Line, readTerms, type WebRtcTerms, withoutAddresses, withoutVideo } from "./webrtc-terms.ts";

/** A browser's leg: audio and video bundled on one ICE and DTLS transport, which its first offer settles. */
export class WebRtcLeg implements SortedLeg, Voter {
  readonly #room: MediaRoom;
  readonly #vote: VideoVote;
  readonly #events: LegEvents;
  readonly #controls: LegControls;
  readonly #purpose: LegPurpose;
  readonly #session = new SdpSession();
  readonly #ssrcs = new Map<MediaKind, number>();
  #stream: WebRtcStream | undefined;
  #description: WebRtcDescription | undefined;
  #terms: WebRtcTerms | undefined;
  /** The video codec that leads our side of the last exchange, which is the one that a browser sends. */
  #sending: SdpFormat | undefined;
  /** The video codecs of an offer that may yet be answered. */
  #offered: readonly SdpFormat[] = [];
  #offeredWish = BOTH_WAYS;
  #announced: Pick<NegotiatedLeg, "streams" | "held"> = { streams: [], held: false };
  #closed = false;

  constructor(room: MediaRoom, vote: VideoVote, events: LegEvents, controls: LegControls, purpose: LegPurpose) {
    this.#controls = controls;
    this.#room = room;
    this.#vote = vote;
    this.#events = events;
    this.#purpose = purpose;
  }

  get streams(): readonly StreamDescription[] {
    const { audio, video } = this.#terms ?? {};
    const describe = (kind: MediaKind, { position, flow }: Line): StreamDescription => {
      return { id: String(position + 1), kind, ssrc: this.#ssrcs.get(kind), direction: sdpDirection(flow) };
    };
    const streams = audio === undefined ? [] : [describe("audio", audio)];
    if (video === undefined || this.#sending === undefined) return streams;
    const { slides } = videoSettingsFor(video.camera.remote, this.#sending);
    return [...streams, { ...describe("video", video.camera), content: slides ? "slides" : undefined }];
  }

  get admitted(): boolean {
    return this.#controls.admitted;
  }

  get held(): boolean {
    const { audio, video } = this.#terms ?? {};
    return audio === undefined
      ? video !== undefined && isHold("video", video.camera.flow)
      : isHold("audio", audio.flow);
  }

  get coding(): StreamCoding | undefined {
    const codec = this.#terms?.audio?.send ?? this.#sending;
    return codec && { codec: codec.name, encryption: "dtls-srtp" };
  }

  check(text: string): Result<unknown> {
    const offer = this.#session.readOffer(text);
    return offer.ok ? this.#termsOf(withoutAddresses(offer.value)) : offer;
  }

  async answer(text: string, { local }: LegAddresses, wish = BOTH_WAYS): Promise<Result<string>> {
    const read = this.#session.readOffer(text);
    if (!read.ok) return read;
    const offer = withoutAddresses(read.value);
    const terms = this.#termsOf(offer);
    if (!terms.ok) return terms;
    const description = this.#description ?? (await this.#open(terms.value.end));
    if (description === undefined || this.#closed) return failure(ENDED);

    const address = plainAddress(local);
    const codecs = this.#vote.rank(this, terms.value.video?.codecs ?? []);
    const { streams, attributes } = description.describe("answer", terms.value, codecs, address, sdpDirection(wish));
    const answer = this.#session.writeAnswer(offer, streams, address, attributes);
    this.#commit(terms.value, wish, codecs);
    return success(answer);
  }

  /** Offers what the call has, and no more. Each line is as open as it can be, so that the browser states its own wishes. */
  async offer(localAddress: string, { wish = BOTH_WAYS }: OfferOptions = {}): Promise<string> {
    if (this.#closed || this.#terms === undefined || this.#description === undefined) throw new Error(ENDED);
    const address = plainAddress(localAddress);
    this.#offered = this.#vote.rank(this, this.#terms.video?.codecs ?? []);
    const { streams, attributes } = this.#description.describe(
      "offer",
      this.#terms,
      this.#offered,
      address,
      sdpDirection(wish),
    );
    this.#offeredWish = wish;
    return this.#session.writeOffer(streams, address, attributes);
  }

  accept(text: string): Result<void> {
    const exchange = this.#session.readAnswer(text);
    if (!exchange.ok) return exchange;
    const terms = this.#termsOf(withoutAddresses(exchange.value.answer));
    if (!terms.ok) return terms;
    this.#session.conclude(exchange.value);
    const answered = terms.value.video?.codecs ?? [];
    this.#commit(
      terms.value,
      this.#offeredWish,
      this.#offered.flatMap((codec) => findFormat(answered, codec) ?? []),
    );
    return success(undefined);
  }

  standingChanged(before: Standing): void {
    if (before.admitted !== this.admitted) this.#vote.count();
  }

  /** Its keys cannot be stored. The browser calls again. */
  snapshot(): undefined {
    return undefined;
  }

  close(): void {
    this.#closed = true;
    this.#vote.withdraw(this);
    if (this.#stream !== undefined) this.#controls.detach(this.#stream);
    this.#stream?.close();
  }

  /** Deferred, so that nobody is asked for an offer in the middle of an exchange. */
  follow(): void {
    queueMicrotask(() => {
      const [best] = this.#vote.rank(this, this.#terms?.video?.codecs ?? []);
      if (!this.#closed && best && this.#sending && !sameSdpFormat(best, this.#sending)) this.#events.renegotiate();
    });
  }

  #termsOf(sdp: Sdp): Result<WebRtcTerms> {
    if (this.#closed) return failure(ENDED);
    const terms = readTerms(this.#purpose === "call" ? withoutVideo(sdp) : sdp);
    const before = this.#terms?.end;
    if (!terms.ok || before === undefined) return terms;
    const { iceUfrag, icePwd, fingerprint } = terms.value.end;
    const same = iceUfrag === before.iceUfrag && icePwd === before.icePwd && fingerprint === before.fingerprint;
    return same ? terms : failure("ICE restarts and new certificates are not supported; call again");
  }

  /** Left the choice, the browser starts DTLS: it repeats a lost hello sooner than the mixer would. */
  async #open(end: SdpWebRtcEnd): Promise<WebRtcDescription | undefined> {
    const party = newParty();
    const stream = await this.#room.openWebRtc(
      { ...end, setup: end.setup === "passive" ? "passive" : "active" },
      {
        source: (kind, ssrc) => {
          this.#ssrcs.set(kind, ssrc);
          this.#announce();
        },
        digit: (digit) => this.#events.digit(digit),
        played: () => this.#controls.played(),
        silent: () => this.#events.silent(),
        failed: (cause) => this.#events.failed(cause),
      },
      party,
    );
    if (this.#closed || this.#stream !== undefined) stream.close();
    else {
      [this.#stream, this.#description] = [stream, new WebRtcDescription(stream, party)];
      this.#controls.attach(stream, true);
    }
    return this.#description;
  }

  #commit(terms: WebRtcTerms, wish: SdpFlow, [sending]: readonly SdpFormat[]): void {
    this.#terms = terms;
    this.#sending = sending;
    const { held } = this;
    this.#description?.apply(terms, sending, held, traffic(terms.audio?.flow ?? BOTH_WAYS, wish, held, this.#purpose));
    if (terms.video === undefined) this.#vote.withdraw(this);
    else this.#vote.cast(this, terms.video.codecs);
    this.follow();
    this.#announce();
  }

  #announce(): void {
    const state = { streams: this.streams, held: this.held };
    if (isDeepStrictEqual(state, this.#announced)) return;
    this.#announced = state;
    this.#events.changed();
  }
}
