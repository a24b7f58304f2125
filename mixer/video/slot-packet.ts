import { RTP_HEADER_BYTES } from "../rtp/packet.ts";
import { RTX_HEADER_BYTES } from "../rtp/rtx.ts";
import type { Fragment } from "./fragment.ts";
import { VP8_DESCRIPTOR_BYTES, writeVp8Descriptor } from "../rtp/vp8.ts";

/** RFC 8285 §4.2, with a length of one word. */
const ONE_BYTE_EXTENSIONS = 0xbede0001;
const EXTENSION_BYTES = 8;

/** How one receiver takes one codec. */
export interface Labelling {
  readonly payloadType: number;
  readonly rtxPayloadType: number | undefined;
  /** The identifier of `abs-send-time`, from which a browser works out the REMB that it sends us. */
  readonly sendTimeExtension: number | undefined;
}

/** All that decides the bytes of a packet, so that it can be written again with no copy kept for each receiver. */
export interface SlotPacket {
  readonly fragment: Fragment;
  readonly labelling: Labelling;
  readonly sequence: number;
  readonly timestamp: number;
  readonly pictureId: number;
  readonly csrc: number | undefined;
  readonly sentAt: number;
}

/** What a retransmission has of its own (RFC 4588 §4). */
export interface RtxHeader {
  readonly payloadType: number;
  readonly sequence: number;
  readonly sentAt: number;
}

export function writeSlotPacket(packet: SlotPacket, ssrc: number, rtx?: RtxHeader): Buffer {
  const { fragment, csrc } = packet;
  const { payloadType, sendTimeExtension } = packet.labelling;
  const bytes = Buffer.allocUnsafe(
    RTP_HEADER_BYTES +
      (csrc === undefined ? 0 : 4) +
      (sendTimeExtension === undefined ? 0 : EXTENSION_BYTES) +
      (rtx === undefined ? 0 : RTX_HEADER_BYTES) +
      (fragment.vp8 === undefined ? 0 : VP8_DESCRIPTOR_BYTES) +
      fragment.data.length,
  );
  bytes[0] = 0x80 | (sendTimeExtension === undefined ? 0 : 0x10) | (csrc === undefined ? 0 : 1);
  bytes[1] = (rtx?.payloadType ?? payloadType) | (fragment.marker ? 0x80 : 0);
  bytes.writeUInt16BE((rtx ?? packet).sequence, 2);
  bytes.writeUInt32BE(packet.timestamp, 4);
  let at = bytes.writeUInt32BE(ssrc, 8);
  if (csrc !== undefined) at = bytes.writeUInt32BE(csrc, at);
  if (sendTimeExtension !== undefined) {
    at = bytes.writeUInt32BE(ONE_BYTE_EXTENSIONS, at);
    at = bytes.writeUInt8((sendTimeExtension << 4) | 2, at);
    at = bytes.writeUIntBE(sendTime((rtx ?? packet).sentAt), at, 3);
  }
  if (rtx !== undefined) at = bytes.writeUInt16BE(packet.sequence, at);
  if (fragment.vp8 !== undefined) writeVp8Descriptor(bytes, at, fragment.vp8, packet.pictureId);
  bytes.set(fragment.data, bytes.length - fragment.data.length);
  return bytes;
}

/** Seconds, in six bits and eighteen of fraction. */
function sendTime(ms: number): number {
  return Math.floor(((ms % 64_000) / 1000) * 2 ** 18);
}
