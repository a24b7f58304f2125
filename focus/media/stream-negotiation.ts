import type { MediaKind, StreamSettings } from "../../mixer/index.ts";
import { failure, sdpFlow, success } from "../../sip/index.ts";
import type { Result, SdpFlow, SdpFormat, SdpMedia } from "../../sip/index.ts";
import { findFormat, payloadFormat, type ChosenCodecs, type CodecChoice } from "./codec-choice.ts";
import type { NegotiationSnapshot } from "./leg-snapshot.ts";
import type { LegAddresses } from "./leg.ts";
import { destinationOf, isMulticast } from "./media-address.ts";
import { cryptoLine, demandsSrtp, Sdes, type Protection } from "./sdes.ts";
import { answeredEvents, isTelephoneEvent, offeredEvents } from "./telephone-event.ts";
import { keyframeRequestFor, videoSettingsFor } from "./video-feedback.ts";

const RTP_PROFILES = /^RTP\/S?AVPF?$/i;
const PACKET_TIMES = [60, 40, 30, 20, 10];
/** Opus has no 30 ms frame, and GSM has only one of 20 ms. */
const CODEC_PACKET_TIMES = new Map([
  ["opus", [60, 40, 20, 10]],
  ["gsm", [60, 40, 20]],
]);
const USUAL_PACKET_TIME = 20;

/** Our `m=` line, before a port is opened for it. */
export type LocalMedia = Omit<SdpMedia, "port">;

/** What an exchange settles for one stream. Nothing has changed until `commit`. */
export interface StreamTerms {
  readonly kind: MediaKind;
  /** Of the `m=` line. */
  readonly position: number;
  readonly local: LocalMedia;
  /** As the peer sees it. */
  readonly flow: SdpFlow;
  readonly settings: Omit<StreamSettings, "send" | "receive">;
  commit(): void;
}

/** One exchange on one line, once the codec and the keys are chosen. */
interface Choices {
  readonly position: number;
  readonly local: LocalMedia;
  readonly remote: SdpMedia;
  readonly codecs: ChosenCodecs;
  readonly receiveFormats: readonly SdpFormat[];
  readonly protection: Protection | undefined;
}

/** Offers and answers for the one stream of a kind that a leg may have. */
export class StreamNegotiation {
  readonly kind: MediaKind;
  readonly #codec: CodecChoice;
  readonly #sdes = new Sdes();
  #terms: NegotiationSnapshot | undefined;

  constructor(kind: MediaKind, codec: CodecChoice) {
    this.kind = kind;
    this.#codec = codec;
  }

  /** Absent while there is no such stream. */
  get terms(): NegotiationSnapshot | undefined {
    return this.#terms;
  }

  get outdated(): boolean {
    return this.#codec.outdated;
  }

  /** Whether an offer of ours should add the stream to a call that lacks it. */
  volunteers(firstOffer: boolean): boolean {
    return this.#codec.volunteers?.(firstOffer) ?? true;
  }

  /** Takes one of the offer's lines of this kind: the one in use, else one with SRTP, else the first that will do. */
  answer(media: readonly SdpMedia[], addresses: LegAddresses): Result<StreamTerms> | undefined {
    const outcomes = media.flatMap((offered, position) =>
      offered.kind === this.kind && offered.port !== 0 ? [this.#answerLine(offered, position, addresses)] : [],
    );
    const possible = outcomes.filter((outcome) => outcome.ok);
    return (
      possible.find(({ value }) => value.position === this.#terms?.position) ??
      possible.find(({ value }) => value.settings.srtp !== undefined) ??
      possible[0] ??
      outcomes[0]
    );
  }

  /** Always `sendrecv`, even on hold, or neither side could end the hold (RFC 6337 §5.3). */
  offer(address: string, protocolIfNew: string): LocalMedia {
    const codecs = this.#codec.offer();
    const current = this.#terms;
    return {
      kind: this.kind,
      protocol: current?.local.protocol ?? protocolIfNew,
      formats: this.kind === "audio" ? [...codecs, ...offeredEvents(codecs)] : codecs,
      direction: "sendrecv",
      packetTime: this.#codec.packetizes ? (current?.settings.packetTime ?? USUAL_PACKET_TIME) : undefined,
      rtcpMux: current?.settings.rtcpMux ?? true,
      crypto: this.#sdes.offer(address),
    };
  }

  accept(offered: SdpMedia, remote: SdpMedia, position: number, addresses: LegAddresses): Result<StreamTerms> {
    const transport = checkTransport(remote);
    if (!transport.ok) return transport;
    const codecs = this.#codec.accept(offered.formats, remote.formats);
    if (!codecs.ok) return codecs;
    const protection = this.#sdes.accept(offered, remote);
    if (!protection.ok) return protection;

    const ours = [...codecs.value.receive, ...offered.formats.filter(isTelephoneEvent)];
    // An answerer that renumbers a format must still send under our number (RFC 3264 §6.1), but some use their own.
    const renumbered = remote.formats.filter(
      (format) => findFormat(ours, format) && ours.every(({ payloadType }) => payloadType !== format.payloadType),
    );
    const local = { ...offered, protocol: remote.protocol, rtcpMux: offered.rtcpMux && remote.rtcpMux };
    const receiveFormats = [...ours, ...renumbered];
    return this.#settle(
      { position, local, remote, codecs: codecs.value, receiveFormats, protection: protection.value },
      addresses,
    );
  }

  restore(snapshot: NegotiationSnapshot): void {
    this.#terms = snapshot;
    this.#sdes.commit(snapshot.keying.protection, snapshot.keying.address);
    this.#codec.restore(snapshot.codec);
  }

  /** Moves the stream to another address of ours with the key that it has. */
  relocate(address: string): void {
    if (this.#terms === undefined) return;
    const { protection } = this.#terms.keying;
    this.#terms = { ...this.#terms, keying: { protection, address } };
    this.#sdes.commit(protection, address);
  }

  /** Fails if the room has no codec left for the stream. */
  admissionChanged(): Result<void> {
    return (this.#terms && this.#codec.admissionChanged?.()) ?? success(undefined);
  }

  release(): void {
    this.#terms = undefined;
    this.#codec.release();
    this.#sdes.release();
  }

  #answerLine(remote: SdpMedia, position: number, addresses: LegAddresses): Result<StreamTerms> {
    const transport = checkTransport(remote);
    if (!transport.ok) return transport;
    const codecs = this.#codec.answer(remote.formats);
    if (!codecs.ok) return codecs;
    const keying = this.#sdes.answer(remote, addresses.local);
    if (!keying.ok) return keying;

    const { send, receive } = codecs.value;
    const protection = keying.value;
    const formats = this.kind === "audio" ? [...receive, ...answeredEvents(remote.formats, send)] : receive;
    const local: LocalMedia = {
      kind: this.kind,
      protocol: remote.protocol,
      formats,
      direction: "sendrecv",
      packetTime: this.#codec.packetizes ? packetTimeFor(remote, send) : undefined,
      rtcpMux: remote.rtcpMux && !formats.some(looksLikeRtcp),
      crypto: protection && [cryptoLine(protection.tag, protection.suite, protection.localKey)],
    };
    return this.#settle(
      { position, local, remote, codecs: codecs.value, receiveFormats: formats, protection },
      addresses,
    );
  }

  #settle(choices: Choices, addresses: LegAddresses): Result<StreamTerms> {
    const { position, local, remote, codecs, receiveFormats, protection } = choices;
    const rtcpMux = local.rtcpMux ?? false;
    const terms: Omit<StreamTerms, "commit"> = {
      kind: this.kind,
      position,
      local,
      flow: sdpFlow(remote),
      settings: {
        remote: destinationOf(remote, rtcpMux, addresses),
        signallingAddress: addresses.remote,
        rtcpMux,
        sendFormats: [payloadFormat(codecs.send)],
        receiveFormats: receiveFormats.map(payloadFormat),
        eventFormat: answeredEvents(remote.formats, codecs.send).map(payloadFormat)[0],
        packetTime: packetTimeFor(remote, codecs.send),
        srtp: protection && { suite: protection.suite, localKey: protection.localKey, remoteKey: protection.remoteKey },
        keyframeRequest: this.kind === "video" ? keyframeRequestFor(codecs.send) : undefined,
        video: this.#codec.switches ? videoSettingsFor(remote, codecs.send) : undefined,
      },
    };
    const commit = (): void => {
      this.#sdes.commit(protection, addresses.local);
      codecs.commit();
      const codec = { send: codecs.send, receive: codecs.receive, capabilities: this.#codec.capabilities ?? [] };
      this.#terms = { ...terms, codec, keying: { protection, address: addresses.local } };
    };
    return success({ ...terms, commit });
  }
}

function checkTransport(media: SdpMedia): Result<void> {
  // Older phones ask for DTLS on RTP/SAVP, with a fingerprint in place of a key.
  const keyedByFingerprint =
    demandsSrtp(media) && !media.crypto?.length && media.attributes?.some(({ name }) => name === "fingerprint");
  if (/TLS\/RTP/i.test(media.protocol) || keyedByFingerprint) {
    return failure("DTLS-SRTP must be on every stream of the first offer; or use SRTP with a=crypto, or plain RTP");
  }
  if (!RTP_PROFILES.test(media.protocol)) return failure(`The media transport ${media.protocol} is not supported`);
  return isMulticast(media) ? failure("Multicast media is not supported") : success(undefined);
}

/** The longest packet time of the mixer's that is no longer than the peer asks for, or else its shortest. */
function packetTimeFor({ packetTime = USUAL_PACKET_TIME, maxPacketTime }: SdpMedia, codec: SdpFormat): number {
  const longest = Math.min(packetTime, maxPacketTime ?? packetTime);
  const times = CODEC_PACKET_TIMES.get(codec.name.toLowerCase()) ?? PACKET_TIMES;
  return times.find((time) => time <= longest) ?? Math.min(...times);
}

/** RFC 5761 §4. */
function looksLikeRtcp({ payloadType }: SdpFormat): boolean {
  return payloadType >= 64 && payloadType <= 95;
}
