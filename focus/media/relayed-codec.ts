import type { MediaKind } from "../../mixer/index.ts";
import { failure, sameSdpFormat, success, type Result, type SdpFormat } from "../../sip/index.ts";
import {
  findFormat,
  noSharedCodec,
  withFirst,
  type Admission,
  type ChosenCodecs,
  type CodecChoice,
} from "./codec-choice.ts";
import { narrowed, withoutSenderProperties } from "./format-limits.ts";
import type { CodecSnapshot } from "./leg-snapshot.ts";
import type { CodecSharer, SharedCodec } from "./shared-codec.ts";

/** Formats that only accompany a codec. */
const AUXILIARY = /^(?:telephone-event|tone|cn|red|rtx|(?:x-)?ulpfec.*|flexfec.*|parityfec)$/i;
/** A relay cannot retransmit or adapt, but it passes on requests for a keyframe (RFC 4585 §6.3.1, RFC 5104 §4.3.1). */
const KEYFRAME_REQUESTS: readonly string[] = ["nack pli", "ccm fir"];
const MAX_CAPABILITIES = 64;
/** Keeps an INVITE small enough for UDP. */
const MAX_OFFERED = 6;

/** In a `relay` room each stream follows the codec that the room shares. */
export class RelayedCodec implements CodecChoice, CodecSharer {
  readonly packetizes = false;
  readonly #room: SharedCodec;
  readonly #feedback: readonly string[];
  readonly #admission: Admission;
  readonly #onOutdated: () => void;
  #capabilities: readonly SdpFormat[] = [];
  /** The codecs that we have let the peer send. */
  #allowed: readonly SdpFormat[] = [];
  /** The codec that we have asked for an offer of, so that each of the others' exchanges does not ask again. */
  #askedFor: SdpFormat | undefined;

  constructor(room: SharedCodec, kind: MediaKind, admission: Admission, onOutdated: () => void) {
    this.#admission = admission;
    this.#room = room;
    this.#feedback = kind === "video" ? KEYFRAME_REQUESTS : [];
    this.#onOutdated = onOutdated;
  }

  get capabilities(): readonly SdpFormat[] {
    return this.#capabilities;
  }

  get admitted(): boolean {
    return this.#admission.admitted;
  }

  get outdated(): boolean {
    if (!this.admitted) return false;
    return this.#allowed.some(
      (format) => !findFormat([format], this.#room.current) || this.#room.limited(this, format) !== format,
    );
  }

  answer(offered: readonly SdpFormat[]): Result<ChosenCodecs> {
    const capabilities = codecsAmong(offered);
    const codec = this.#room.choose(this, capabilities);
    if (codec === undefined) return failure(noSharedCodec(this.#room.usable(this)));
    const feedback = this.#feedback.filter((request) => codec.feedback?.includes(request));
    const receive = [this.#describe(codec, feedback)];
    return success({ send: codec, receive, commit: () => this.#commit(codec, capabilities, receive) });
  }

  /** A peer may send any codec that is offered, so only a stream whose capabilities are unknown gets a choice. */
  offer(): readonly SdpFormat[] {
    const current = findFormat(this.#capabilities, this.#room.current);
    const codecs = current === undefined ? this.#room.usable(this).slice(0, MAX_OFFERED) : [current];
    return codecs.map((codec) => this.#describe(codec, this.#feedback));
  }

  accept(offered: readonly SdpFormat[], answered: readonly SdpFormat[]): Result<ChosenCodecs> {
    const agreed = codecsAmong(answered).filter((format) => findFormat(offered, format));
    // An answer speaks only of what was offered, so it takes nothing away from what the peer is known to have.
    const capabilities = codecsAmong([...agreed, ...answered, ...this.#capabilities]);
    const codec = this.#room.choose(this, capabilities);
    // The room may have moved to another codec since the offer; the stream is then outdated at once.
    const send = findFormat(agreed, codec) ?? agreed[0];
    if (codec === undefined || send === undefined) return failure(noSharedCodec(this.#room.usable(this)));
    const receive = offered.filter((format) => findFormat(agreed, format));
    return success({ send, receive, commit: () => this.#commit(codec, capabilities, receive) });
  }

  restore({ send, receive, capabilities }: CodecSnapshot): void {
    this.#commit(this.#room.choose(this, withFirst(capabilities, send)) ?? send, capabilities, receive);
  }

  admissionChanged(): Result<void> {
    if (!this.admitted) return success(undefined);
    const codec = this.#room.choose(this, withFirst(this.#capabilities, this.#allowed[0]));
    if (codec === undefined) return failure(noSharedCodec(this.#room.usable(this)));
    this.#commit(codec, this.#capabilities, this.#allowed);
    return success(undefined);
  }

  release(): void {
    this.#room.leave(this);
    this.#capabilities = [];
    this.#allowed = [];
  }

  follow(receiver: SdpFormat): void {
    const unfit = (format: SdpFormat): boolean =>
      !sameSdpFormat(format, receiver) || narrowed(format, [receiver]) !== format;
    if (!findFormat([receiver], this.#askedFor)) this.#askedFor = undefined;
    if (this.#askedFor === undefined && this.#allowed.some(unfit)) this.#askFor(receiver);
  }

  #askFor(codec: SdpFormat): void {
    this.#askedFor = codec;
    this.#onOutdated();
  }

  #describe(codec: SdpFormat, feedback: readonly string[]): SdpFormat {
    return { ...this.#room.limited(this, withoutSenderProperties(codec)), feedback };
  }

  #commit(codec: SdpFormat, capabilities: readonly SdpFormat[], allowed: readonly SdpFormat[]): void {
    this.#capabilities = capabilities;
    this.#allowed = allowed;
    this.#askedFor = undefined;
    this.#room.join(this, codec);
    if (this.outdated) this.#askFor(codec);
  }
}

function codecsAmong(formats: readonly SdpFormat[]): readonly SdpFormat[] {
  return formats
    .filter((format, index) => !AUXILIARY.test(format.name) && !findFormat(formats.slice(0, index), format))
    .slice(0, MAX_CAPABILITIES);
}
