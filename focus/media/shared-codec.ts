import { MIXED_FORMATS, type MediaKind } from "../../mixer/index.ts";
import type { SdpFormat } from "../../sip/index.ts";
import { type Admission, findFormat, withFirst } from "./codec-choice.ts";
import { narrowed } from "./format-limits.ts";

/** What we offer while nobody in the room has a stream of the kind. */
const OPENING_FORMATS: Readonly<Record<MediaKind, readonly SdpFormat[]>> = {
  audio: [
    ...MIXED_FORMATS,
    { payloadType: 18, name: "G729", clockRate: 8000 },
    { payloadType: 4, name: "G723", clockRate: 8000 },
  ],
  video: [
    { payloadType: 96, name: "VP8", clockRate: 90000 },
    { payloadType: 97, name: "H264", clockRate: 90000, parameters: "profile-level-id=42e01f" },
    { payloadType: 34, name: "H263", clockRate: 90000 },
  ],
};

/** A stream that has completed an exchange, and so has a say in the room's codec. */
export interface CodecSharer extends Admission {
  /** The codecs that its peer can receive. */
  readonly capabilities: readonly SdpFormat[];
  /** Another sharer has completed an exchange, after which it can receive the room's codec as `receiver`. */
  follow(receiver: SdpFormat): void;
}

/** The one codec that a `relay` room uses for a kind of media. Every admitted sharer has it. */
export class SharedCodec {
  readonly #kind: MediaKind;
  readonly #sharers = new Set<CodecSharer>();
  #current: SdpFormat | undefined;

  constructor(kind: MediaKind) {
    this.#kind = kind;
  }

  get current(): SdpFormat | undefined {
    return this.#current;
  }

  /** The codecs that everyone but `self` can receive, the current one first. */
  usable(self: CodecSharer): readonly SdpFormat[] {
    const [first] = this.#others(self);
    if (first === undefined) return OPENING_FORMATS[this.#kind];
    return withFirst(this.#shared(self, first.capabilities), this.#current);
  }

  /** The current codec if `self` has it and is not alone, or else its favourite among those that everyone has. */
  choose(self: CodecSharer, capabilities: readonly SdpFormat[]): SdpFormat | undefined {
    const current = this.#others(self).length > 0 ? findFormat(capabilities, this.#current) : undefined;
    return current ?? this.#shared(self, capabilities)[0];
  }

  /** The format, with its parameters cut down to what everyone but `self` can receive. */
  limited(self: CodecSharer, format: SdpFormat): SdpFormat {
    const receivers = this.#others(self).flatMap(({ capabilities }) => findFormat(capabilities, format) ?? []);
    return narrowed(format, receivers);
  }

  /** Makes `codec`, as the sharer's peer described it, the room's. */
  join(sharer: CodecSharer, codec: SdpFormat): void {
    this.#sharers.add(sharer);
    if (!sharer.admitted) return;
    this.#current = codec;
    for (const other of this.#others(sharer)) other.follow(codec);
  }

  leave(sharer: CodecSharer): void {
    this.#sharers.delete(sharer);
  }

  #others(self: CodecSharer): readonly CodecSharer[] {
    return [...this.#sharers].filter((sharer) => sharer !== self && sharer.admitted);
  }

  #shared(self: CodecSharer, formats: readonly SdpFormat[]): readonly SdpFormat[] {
    const others = this.#others(self);
    return formats.filter((format) => others.every(({ capabilities }) => findFormat(capabilities, format)));
  }
}
