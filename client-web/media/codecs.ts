import { preference } from "../platform/stored.ts";

/** The voice codecs that browsers and the mixer share, in the order that serves most people. */
export const CODECS = ["opus", "G722", "PCMU", "PCMA"] as const;
export type Codec = (typeof CODECS)[number];

const FORMATS: Record<Codec, readonly [payloadType: number, rtpmap: string]> = {
  opus: [111, "opus/48000/2"],
  G722: [9, "G722/8000"],
  PCMU: [0, "PCMU/8000"],
  PCMA: [8, "PCMA/8000"],
};

export const codecOrder = preference<readonly Codec[]>("codecs", CODECS);

export function codecOf(mimeType: string | undefined): Codec | undefined {
  return CODECS.find((codec) => `audio/${codec}`.toLowerCase() === mimeType?.toLowerCase());
}

/** The order with one codec moved a place earlier or later. */
export function moved(order: readonly Codec[], codec: Codec, by: -1 | 1): readonly Codec[] {
  const others = order.filter((other) => other !== codec);
  return others.toSpliced(Math.max(0, order.indexOf(codec) + by), 0, codec);
}

/** A browser's formats with the voice codecs first, in this order. The rest, such as key presses, follow. */
export function ordered<Format extends { mimeType: string }>(
  formats: readonly Format[],
  order: readonly Codec[],
): Format[] {
  const rank = ({ mimeType }: Format): number => {
    const index = order.findIndex((codec) => codec === codecOf(mimeType));
    return index < 0 ? order.length : index;
  };
  return formats.toSorted((a, b) => rank(a) - rank(b));
}

/** A description of what we can take, which offers nothing (RFC 3264 §9). */
export function codecListing(order: readonly Codec[]): string {
  const formats = order.map((codec) => FORMATS[codec]);
  return [
    "v=0",
    `o=- ${Date.now()} 0 IN IP4 0.0.0.0`,
    "s=-",
    "c=IN IP4 0.0.0.0",
    "t=0 0",
    `m=audio 0 UDP/TLS/RTP/SAVPF ${formats.map(([payloadType]) => payloadType).join(" ")}`,
    ...formats.map(([payloadType, rtpmap]) => `a=rtpmap:${payloadType} ${rtpmap}`),
    "",
  ].join("\r\n");
}
