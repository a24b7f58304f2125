import { Refusal } from "../message/response.ts";
import { failure, success, type Result } from "../result.ts";
import { sameSdpFormat, sdpFlow, SdpSession, type SdpExchange, type SdpFormat, type SdpMedia } from "../sdp/index.ts";
import type { Negotiator } from "../session/negotiator.ts";
import type { AgreedMedia, LocalMedia } from "./call-contract.ts";
import { audioStream, checkMedia, formatsOf } from "./local-media.ts";
import { Outcome } from "./outcome.ts";

const NO_SHARED_CODEC = "No RTP/AVP audio stream has a codec that both sides know";

function isSpeech({ name }: Pick<SdpFormat, "name">): boolean {
  return !["telephone-event", "cn"].includes(name.toLowerCase());
}

function agreementOf(ours: SdpMedia, theirs: SdpMedia): AgreedMedia | undefined {
  const shared = theirs.formats.flatMap((format) => {
    const own =
      ours.formats.find(
        (candidate) => candidate.payloadType === format.payloadType && sameSdpFormat(candidate, format),
      ) ?? ours.formats.find((candidate) => sameSdpFormat(candidate, format));
    const { name, clockRate, channels, parameters, payloadType: sendPayloadType } = format;
    return own ? [{ name, clockRate, channels, parameters, sendPayloadType, receivePayloadType: own.payloadType }] : [];
  });
  if (theirs.port === 0 || theirs.address === undefined || !shared.some(isSpeech)) return undefined;
  const [we, they] = [sdpFlow(ours), sdpFlow(theirs)];
  return {
    address: theirs.address,
    port: theirs.port,
    codecs: shared.sort((a, b) => Number(isSpeech(b)) - Number(isSpeech(a))),
    send: we.sends && they.receives,
    receive: we.receives && they.sends,
  };
}

/** The one audio stream of a call, through its offers and answers (RFC 3264). */
export class Audio implements Negotiator {
  readonly #sdp = new SdpSession();
  readonly #changed: (media: AgreedMedia) => void;
  #local: LocalMedia | undefined;
  #agreed: AgreedMedia | undefined;
  /** Of our `m=` line. */
  #position = 0;
  #held = false;
  /** Wishes to hold or resume, oldest first. The first `#offered` of them are covered by the offer that is out. */
  readonly #wishes: { readonly held: boolean; readonly outcome: Outcome }[] = [];
  #offered = 0;

  constructor(changed: (media: AgreedMedia) => void) {
    this.#changed = changed;
  }

  get agreed(): AgreedMedia | undefined {
    return this.#agreed;
  }

  use(local: LocalMedia): void {
    checkMedia(local);
    this.#local = local;
  }

  /** Settles when an offer that says so has been answered or refused. */
  wish(held: boolean): Promise<void> {
    const outcome = new Outcome();
    this.#wishes.push({ held, outcome });
    return outcome.promise;
  }

  refused(error: Error): void {
    for (const { outcome } of this.#wishes.splice(0, this.#offered)) outcome.reject(error);
    this.#offered = 0;
  }

  close(error: Error): void {
    for (const { outcome } of this.#wishes.splice(0)) outcome.reject(error);
  }

  writeOffer(): string {
    const { address, port, codecs } = this.#media();
    this.#offered = this.#wishes.length;
    const held = this.#wishes.at(-1)?.held ?? this.#held;
    // §8.4: holding a stream that the peer holds too makes it inactive.
    const direction = !held ? "sendrecv" : this.#agreed?.send === false ? "inactive" : "sendonly";
    return this.#sdp.writeOffer(new Map([[this.#position, audioStream(port, formatsOf(codecs), direction)]]), address);
  }

  offer(): Promise<string> {
    return Promise.resolve(this.writeOffer());
  }

  answer(text: string): Promise<string | Refusal> {
    return Promise.resolve(this.#answer(text));
  }

  /** An answer in a provisional response, which the 2xx repeats or, from another fork, replaces. */
  preview(text: string): void {
    const exchange = this.#sdp.readAnswer(text);
    const agreed = exchange.ok ? this.#agreementIn(exchange.value) : undefined;
    if (agreed !== undefined) this.#agree(agreed);
  }

  accept(text: string): Result<void> {
    const exchange = this.#sdp.readAnswer(text);
    if (!exchange.ok) return exchange;
    const agreed = this.#agreementIn(exchange.value);
    if (agreed === undefined) return failure(NO_SHARED_CODEC);
    this.#sdp.conclude(exchange.value);
    for (const { held, outcome } of this.#wishes.splice(0, this.#offered)) {
      this.#held = held;
      outcome.resolve();
    }
    this.#offered = 0;
    this.#agree(agreed);
    return success(undefined);
  }

  #answer(text: string): string | Refusal {
    const offer = this.#sdp.readOffer(text);
    if (!offer.ok) return new Refusal(488, offer.cause);
    const { address, port, codecs } = this.#media();
    const known = formatsOf(codecs);
    for (const [position, theirs] of offer.value.media.entries()) {
      if (theirs.kind !== "audio" || theirs.protocol.toUpperCase() !== "RTP/AVP") continue;
      // The answer keeps the offer's order and numbers (§6.1).
      const formats = theirs.formats.flatMap((format) => {
        const own = known.find((candidate) => sameSdpFormat(candidate, format));
        return own === undefined ? [] : [{ ...own, payloadType: format.payloadType }];
      });
      const ours = audioStream(port, formats, this.#held ? "sendonly" : "sendrecv");
      const agreed = agreementOf(ours, theirs);
      if (agreed === undefined) continue;
      this.#position = position;
      const answer = this.#sdp.writeAnswer(offer.value, new Map([[position, ours]]), address);
      this.#agree(agreed);
      return answer;
    }
    return new Refusal(488, NO_SHARED_CODEC);
  }

  #agreementIn({ offer, answer }: SdpExchange): AgreedMedia | undefined {
    const [ours, theirs] = [offer.media[this.#position], answer.media[this.#position]];
    return ours && theirs && agreementOf(ours, theirs);
  }

  #agree(agreed: AgreedMedia): void {
    if (JSON.stringify(agreed) === JSON.stringify(this.#agreed)) return;
    this.#agreed = agreed;
    this.#changed(agreed);
  }

  #media(): LocalMedia {
    if (this.#local === undefined) throw new Error("A call is negotiated only once it has media");
    return this.#local;
  }
}
