import type { PayloadFormat } from "../control.ts";
import { keyframeTest } from "../relay/keyframe.ts";
import type { RtpPacket } from "../rtp/packet.ts";
import { vp8DataOffset } from "../rtp/vp8.ts";

/** Ticks of the RTP clock in a millisecond, for both VP8 and H.264. */
export const VIDEO_TICKS_PER_MS = 90;

/** One packet of a picture, read once for all who receive it. */
export interface Fragment {
  readonly format: PayloadFormat;
  readonly timestamp: number;
  readonly marker: boolean;
  /** It opens a frame that needs none before it. */
  readonly keyframe: boolean;
  /** The first octet of a VP8 payload descriptor. Undefined for another codec. */
  readonly vp8: number | undefined;
  /** The payload, less any VP8 descriptor. Empty for padding. */
  readonly data: Buffer;
  readonly arrival: number;
}

export function readFragment({ payload, timestamp, marker }: RtpPacket, format: PayloadFormat, now: number): Fragment {
  const isVp8 = format.name.toLowerCase() === "vp8";
  return {
    format,
    timestamp,
    marker,
    keyframe: keyframeTest(format.name)?.(payload) ?? false,
    vp8: isVp8 ? payload[0] : undefined,
    data: isVp8 ? payload.subarray(vp8DataOffset(payload)) : payload,
    arrival: now,
  };
}
