export const RTP_HEADER_BYTES = 12;
const NO_CSRCS: readonly number[] = [];

/** The fixed header of RFC 3550 §5.1. */
export interface RtpHeader {
  readonly marker: boolean;
  readonly payloadType: number;
  readonly sequence: number;
  readonly timestamp: number;
  readonly ssrc: number;
}

export interface RtpPacket extends RtpHeader {
  /** Without padding. */
  readonly payload: Buffer;
  /** The whole packet. */
  readonly bytes: Buffer;
}

/** Tells RTCP from RTP on a shared port (RFC 5761 §4). */
export function isRtcp(bytes: Buffer): boolean {
  const type = bytes[1] ?? 0;
  return type >= 192 && type <= 223;
}

/** Where the payload starts, past contributing sources and the extension; undefined if this is not RTP. */
export function payloadOffset(bytes: Buffer): number | undefined {
  const first = bytes[0] ?? 0;
  if (first >> 6 !== 2) return undefined;
  let offset = RTP_HEADER_BYTES + 4 * (first & 0x0f);
  if (first & 0x10) {
    if (offset + 4 > bytes.length) return undefined;
    offset += 4 + 4 * bytes.readUInt16BE(offset + 2);
  }
  return offset <= bytes.length ? offset : undefined;
}

export function readRtp(bytes: Buffer): RtpPacket | undefined {
  const start = payloadOffset(bytes);
  if (start === undefined) return undefined;
  const padded = ((bytes[0] ?? 0) & 0x20) !== 0;
  const end = bytes.length - (padded ? (bytes[bytes.length - 1] ?? 0) : 0);
  if (end < start) return undefined;
  const second = bytes[1] ?? 0;
  return {
    marker: second >= 0x80,
    payloadType: second & 0x7f,
    sequence: bytes.readUInt16BE(2),
    timestamp: bytes.readUInt32BE(4),
    ssrc: bytes.readUInt32BE(8),
    payload: bytes.subarray(start, end),
    bytes,
  };
}

export function writeRtp(header: RtpHeader, payload: Uint8Array, csrcs: readonly number[] = NO_CSRCS): Buffer {
  const bytes = Buffer.allocUnsafe(RTP_HEADER_BYTES + 4 * csrcs.length + payload.length);
  bytes[0] = 0x80 | csrcs.length;
  bytes[1] = header.payloadType | (header.marker ? 0x80 : 0);
  bytes.writeUInt16BE(header.sequence & 0xffff, 2);
  bytes.writeUInt32BE(header.timestamp >>> 0, 4);
  let at = bytes.writeUInt32BE(header.ssrc, 8);
  for (const csrc of csrcs) at = bytes.writeUInt32BE(csrc, at);
  bytes.set(payload, at);
  return bytes;
}

/** The packet under another payload type and SSRC. It is copied only if either differs. */
export function relabel(packet: RtpPacket, payloadType: number, ssrc: number): Buffer {
  if (payloadType === packet.payloadType && ssrc === packet.ssrc) return packet.bytes;
  const bytes = Buffer.from(packet.bytes);
  bytes[1] = payloadType | (packet.marker ? 0x80 : 0);
  bytes.writeUInt32BE(ssrc, 8);
  return bytes;
}

/** How far one sequence number is ahead of another, the short way round. */
export function sequenceDistance(later: number, earlier: number): number {
  return ((later - earlier) << 16) >> 16;
}

/** How far one timestamp is ahead of another, the short way round. */
export function timestampDistance(later: number, earlier: number): number {
  return (later - earlier) | 0;
}
