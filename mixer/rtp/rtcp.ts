const SR = 200;
const RR = 201;
const SDES = 202;
const BYE = 203;
const RTPFB = 205;
const PSFB = 206;
const NACK = 1;
const PLI = 1;
const FIR = 4;
const APPLICATION = 15;
/** The four letters that open a receiver's estimate of its bandwidth (draft-alvestrand-rmcat-remb). */
const REMB = 0x52454d42;
const REMB_MANTISSA_BITS = 18;
const BLOCK_BYTES = 24;
const MAX_NACKED = 256;
const CNAME = 1;
const SECONDS_FROM_1900_TO_1970 = 2_208_988_800;

/** RFC 3550 §6.4.1. */
export interface SenderInfo {
  readonly ntpSeconds: number;
  readonly ntpFraction: number;
  readonly timestamp: number;
  readonly packets: number;
  readonly octets: number;
}

/** RFC 3550 §6.4.1. */
export interface ReportBlock {
  readonly ssrc: number;
  readonly fractionLost: number;
  readonly cumulativeLost: number;
  readonly highestSequence: number;
  readonly jitter: number;
  readonly lastSenderReport: number;
  readonly delaySinceSenderReport: number;
}

/** The parts of a compound packet that we act on. Each `ssrc` is the source that the part is about. */
export type RtcpMessage =
  | { readonly type: "sender-report"; readonly ssrc: number; readonly info: SenderInfo }
  | { readonly type: "cname"; readonly ssrc: number; readonly cname: Buffer }
  | { readonly type: "keyframe-request"; readonly ssrc: number }
  | { readonly type: "reception"; readonly ssrc: number; readonly block: ReportBlock }
  | { readonly type: "nack"; readonly ssrc: number; readonly sequences: readonly number[] }
  | { readonly type: "remb"; readonly ssrc: number; readonly bitrate: number };

export function ntpTime(unixMs: number): Pick<SenderInfo, "ntpSeconds" | "ntpFraction"> {
  return {
    ntpSeconds: (Math.floor(unixMs / 1000) + SECONDS_FROM_1900_TO_1970) >>> 0,
    ntpFraction: (((unixMs % 1000) / 1000) * 2 ** 32) >>> 0,
  };
}

/** In milliseconds, on the sender's own clock. */
export function ntpMs({ ntpSeconds, ntpFraction }: SenderInfo): number {
  return 1000 * (ntpSeconds + ntpFraction / 2 ** 32);
}

/** RFC 3550 §6.4.1. Undefined if the receiver has had no sender report, or if its figures cannot be right. */
export function roundTripMs(
  { lastSenderReport, delaySinceSenderReport }: ReportBlock,
  now: number,
): number | undefined {
  const { ntpSeconds, ntpFraction } = ntpTime(now);
  const units = (((ntpSeconds << 16) | (ntpFraction >>> 16)) - lastSenderReport - delaySinceSenderReport) | 0;
  const ms = units / 65.536;
  return lastSenderReport !== 0 && ms > -5 && ms < 30_000 ? Math.max(0, ms) : undefined;
}

/** Undefined unless versions and lengths add up (RFC 3550 §A.2). Feedback may come without a report before it. */
export function readRtcp(bytes: Buffer): RtcpMessage[] | undefined {
  if (bytes.length < 8) return undefined;
  const messages: RtcpMessage[] = [];
  for (let offset = 0; offset < bytes.length;) {
    if (offset + 4 > bytes.length || bytes.readUInt8(offset) >> 6 !== 2) return undefined;
    const end = offset + 4 + 4 * bytes.readUInt16BE(offset + 2);
    if (end > bytes.length) return undefined;
    const count = bytes.readUInt8(offset) & 0x1f;
    messages.push(...readPart(bytes.readUInt8(offset + 1), count, bytes.subarray(offset + 4, end)));
    offset = end;
  }
  return messages;
}

function readPart(type: number, count: number, body: Buffer): RtcpMessage[] {
  if (type === SR && body.length >= 24) {
    const info = {
      ntpSeconds: body.readUInt32BE(4),
      ntpFraction: body.readUInt32BE(8),
      timestamp: body.readUInt32BE(12),
      packets: body.readUInt32BE(16),
      octets: body.readUInt32BE(20),
    };
    return [{ type: "sender-report", ssrc: body.readUInt32BE(0), info }, ...readBlocks(count, body.subarray(24))];
  }
  if (type === RR) return readBlocks(count, body.subarray(4));
  if (type === RTPFB && count === NACK && body.length >= 8) return [readNack(body)];
  if (type === SDES && count > 0) return readCname(body);
  if (type !== PSFB || body.length < 8) return [];
  if (count === PLI) return [{ type: "keyframe-request", ssrc: body.readUInt32BE(4) }];
  if (count === APPLICATION) return readRemb(body);
  const requests: RtcpMessage[] = [];
  // A FIR names its targets in its entries, not in its header (RFC 5104 §4.3.1.2).
  for (let entry = 8; count === FIR && entry + 8 <= body.length; entry += 8) {
    requests.push({ type: "keyframe-request", ssrc: body.readUInt32BE(entry) });
  }
  return requests;
}

function readBlocks(count: number, blocks: Buffer): RtcpMessage[] {
  return Array.from({ length: Math.min(count, Math.floor(blocks.length / BLOCK_BYTES)) }, (_, index) => {
    const at = index * BLOCK_BYTES;
    const block = {
      ssrc: blocks.readUInt32BE(at),
      fractionLost: blocks.readUInt8(at + 4),
      cumulativeLost: blocks.readIntBE(at + 5, 3),
      highestSequence: blocks.readUInt32BE(at + 8),
      jitter: blocks.readUInt32BE(at + 12),
      lastSenderReport: blocks.readUInt32BE(at + 16),
      delaySinceSenderReport: blocks.readUInt32BE(at + 20),
    };
    return { type: "reception", ssrc: block.ssrc, block };
  });
}

/** RFC 4585 §6.2.1. */
function readNack(body: Buffer): RtcpMessage {
  const sequences: number[] = [];
  for (let entry = 8; entry + 4 <= body.length && sequences.length < MAX_NACKED; entry += 4) {
    const first = body.readUInt16BE(entry);
    const lost = (body.readUInt16BE(entry + 2) << 1) | 1;
    for (let bit = 0; lost >> bit !== 0; bit++) if ((lost >> bit) & 1) sequences.push((first + bit) & 0xffff);
  }
  return { type: "nack", ssrc: body.readUInt32BE(4), sequences };
}

/** The estimate is for all the sources that it lists together. */
function readRemb(body: Buffer): RtcpMessage[] {
  if (body.length < 20 || body.readUInt32BE(8) !== REMB) return [];
  const field = body.readUIntBE(13, 3);
  const bitrate = (field % 2 ** REMB_MANTISSA_BITS) * 2 ** (field >> REMB_MANTISSA_BITS);
  return [{ type: "remb", ssrc: body.readUInt32BE(16), bitrate }];
}

/** An end system describes one source in each compound packet, so the first chunk is enough (RFC 3550 §6.5). */
function readCname(body: Buffer): RtcpMessage[] {
  for (let item = 4; item + 2 <= body.length && body[item] !== 0;) {
    const end = item + 2 + body.readUInt8(item + 1);
    if (body[item] === CNAME && end <= body.length) {
      return [{ type: "cname", ssrc: body.readUInt32BE(0), cname: Buffer.from(body.subarray(item + 2, end)) }];
    }
    item = end;
  }
  return [];
}

function writePart(type: number, count: number, words: readonly number[], trailingBytes = 0): Buffer {
  const length = words.length + Math.ceil(trailingBytes / 4);
  const bytes = Buffer.alloc(4 + 4 * length);
  bytes[0] = 0x80 | count;
  bytes[1] = type;
  bytes.writeUInt16BE(length, 2);
  words.forEach((word, index) => bytes.writeUInt32BE(word >>> 0, 4 + 4 * index));
  return bytes;
}

/** A sender report, or a receiver report without `info`, and the CNAME that must follow it (RFC 3550 §6.1). */
export function writeReport(
  ssrc: number,
  cname: Buffer,
  info: SenderInfo | undefined,
  blocks: readonly ReportBlock[],
): Buffer {
  const words = info ? [ssrc, info.ntpSeconds, info.ntpFraction, info.timestamp, info.packets, info.octets] : [ssrc];
  for (const block of blocks) {
    const lost = (block.fractionLost << 24) | (block.cumulativeLost & 0xffffff);
    words.push(block.ssrc, lost, block.highestSequence, block.jitter);
    words.push(block.lastSenderReport, block.delaySinceSenderReport);
  }
  const description = writePart(SDES, 1, [ssrc], cname.length + 3);
  description.set([CNAME, cname.length, ...cname], 8);
  return Buffer.concat([writePart(info ? SR : RR, blocks.length, words), description]);
}

export function writeBye(ssrc: number): Buffer {
  return writePart(BYE, 1, [ssrc]);
}

/** RFC 4585 §6.3.1. */
export function writePli(ssrc: number, target: number): Buffer {
  return writePart(PSFB, PLI, [ssrc, target]);
}

/** RFC 5104 §4.3.1. */
export function writeFir(ssrc: number, target: number, sequence: number): Buffer {
  return writePart(PSFB, FIR, [ssrc, 0, target, sequence << 24]);
}

/** RFC 4585 §6.2.1. Sequence numbers in rising order pack best. */
export function writeNack(ssrc: number, target: number, sequences: readonly number[]): Buffer {
  const entries: { readonly first: number; following: number }[] = [];
  for (const sequence of sequences) {
    const entry = entries.at(-1);
    const bit = entry === undefined ? Infinity : (sequence - entry.first - 1) & 0xffff;
    if (entry !== undefined && bit < 16) entry.following |= 1 << bit;
    else entries.push({ first: sequence, following: 0 });
  }
  return writePart(RTPFB, NACK, [ssrc, target, ...entries.map(({ first, following }) => (first << 16) | following)]);
}

export function writeRemb(ssrc: number, target: number, bitrate: number): Buffer {
  const exponent = Math.max(0, 32 - Math.clz32(bitrate) - REMB_MANTISSA_BITS);
  const field = (1 << 24) | (exponent << REMB_MANTISSA_BITS) | (bitrate >>> exponent);
  return writePart(PSFB, APPLICATION, [ssrc, 0, REMB, field, target]);
}
