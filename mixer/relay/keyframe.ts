import { vp8DataOffset } from "../rtp/vp8.ts";

/** Whether a payload is the first of a picture that can be decoded with nothing before it. */
export type KeyframeTest = (payload: Buffer) => boolean;

/** RFC 7741 §4.2, §4.3. */
function vp8(payload: Buffer): boolean {
  return ((payload[0] ?? 0) & 0x17) === 0x10 && ((payload[vp8DataOffset(payload)] ?? 1) & 1) === 0;
}

const NAL = { idr: 5, sps: 7, stapA: 24, fuA: 28 };

/** Parameter sets open a keyframe. Where they went by SDP, the slice whose first macroblock is zero does. */
function opensH264Keyframe(header: number | undefined, next: number | undefined): boolean {
  const type = (header ?? 0) & 0x1f;
  return type === NAL.sps || (type === NAL.idr && (next ?? 0) >= 0x80);
}

/** RFC 6184 §5.6, §5.7.1, §5.8. */
function h264(payload: Buffer): boolean {
  const type = (payload[0] ?? 0) & 0x1f;
  if (type === NAL.fuA) return (payload[1] ?? 0) >= 0x80 && opensH264Keyframe(payload[1], payload[2]);
  if (type !== NAL.stapA) return opensH264Keyframe(payload[0], payload[1]);
  for (let at = 1; at + 2 < payload.length; at += 2 + payload.readUInt16BE(at)) {
    if (opensH264Keyframe(payload[at + 2], payload[at + 3])) return true;
  }
  return false;
}

function bits(bytes: Buffer, start: number, count: number): number {
  let value = 0;
  for (let bit = start; bit < start + count; bit++) value = 2 * value + (((bytes[bit >> 3] ?? 0) >> (~bit & 7)) & 1);
  return value;
}

/** Reads an H.263 picture header, from just after the two zero bytes that open its start code. */
function opensIntraPicture(header: Buffer): boolean {
  if (header.length < 3 || bits(header, 0, 6) !== 0b100000) return false;
  const extended = bits(header, 19, 3) === 0b111;
  if (!extended) return bits(header, 22, 1) === 0;
  const optionalPart = bits(header, 22, 3) === 1 ? 18 : 0;
  return bits(header, 25 + optionalPart, 3) === 0;
}

/** RFC 2190: a picture starts in a mode A packet, whose payload header is four bytes. */
function h263(payload: Buffer): boolean {
  return (payload[0] ?? 0) < 0x80 && payload[4] === 0 && payload[5] === 0 && opensIntraPicture(payload.subarray(6));
}

/** RFC 4629: the P bit stands for the start code's zero bytes, and V and PLEN give the payload header's extras. */
function h263Plus(payload: Buffer): boolean {
  return (
    bits(payload, 5, 1) === 1 && opensIntraPicture(payload.subarray(2 + bits(payload, 6, 1) + bits(payload, 7, 6)))
  );
}

const TESTS = new Map<string, KeyframeTest>([
  ["vp8", vp8],
  ["h264", h264],
  ["h263", h263],
  ["h263-1998", h263Plus],
  ["h263-2000", h263Plus],
]);

/** Undefined for an encoding that we cannot look into. */
export function keyframeTest(encoding: string): KeyframeTest | undefined {
  return TESTS.get(encoding.toLowerCase());
}
