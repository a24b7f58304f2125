import type { Activity } from "./codec.ts";

// What the framing of an Opus packet (RFC 6716 §3) tells without decoding it.

const FIRST_HYBRID_CONFIG = 12;
const FIRST_CELT_CONFIG = 16;
const SILK_FRAME_MS = [10, 20, 40, 60];
const MAX_PACKET_MS = 120;
/** A length from here up takes two bytes (RFC 6716 §3.2.1). */
const LONG_LENGTH = 252;

function configOf(packet: Uint8Array): number {
  return (packet[0] ?? 0) >> 3;
}

export function frameMs(packet: Uint8Array): number {
  const config = configOf(packet);
  if (config >= FIRST_CELT_CONFIG) return 2.5 * (1 << (config & 3));
  return SILK_FRAME_MS[config & (config >= FIRST_HYBRID_CONFIG ? 1 : 3)] ?? 0;
}

function frameCount(packet: Uint8Array): number {
  const code = (packet[0] ?? 0) & 3;
  return code === 3 ? (packet[1] ?? 0) & 0x3f : Math.min(2, code + 1);
}

/** Zero if the packet is malformed. */
export function packetMs(packet: Uint8Array): number {
  const ms = packet.length === 0 ? 0 : frameCount(packet) * frameMs(packet);
  return ms <= MAX_PACKET_MS ? ms : 0;
}

/** A SILK frame opens with a voice activity bit for each 20 ms, then one for redundancy (RFC 6716 §4.2.3). */
function activityBits(packet: Uint8Array): number {
  return Math.max(1, frameMs(packet) / 20);
}

function frameActivity(packet: Uint8Array, start: number, length: number): Activity {
  if (length <= 1) return "silent";
  const first = packet[start] ?? 0;
  if (configOf(packet) < FIRST_CELT_CONFIG) return first >> (8 - activityBits(packet)) === 0 ? "quiet" : "active";
  // CELT has only a silence flag, its first symbol, coded in the top 1/32768 of the range (RFC 6716 §4.3).
  return first === 0xff && (packet[start + 1] ?? 0) >= 0xfe ? "silent" : "unknown";
}

/** Where each frame starts, and where the last one ends (RFC 6716 §3.2). */
function frameBounds(packet: Uint8Array): number[] {
  const code = (packet[0] ?? 0) & 3;
  const count = frameCount(packet);
  const flags = code === 3 ? (packet[1] ?? 0) : 0;
  let at = code === 3 ? 2 : 1;
  let end = packet.length;
  for (let padded = (flags & 0x40) !== 0; padded; at++) {
    padded = packet[at] === 255;
    end -= Math.min(254, packet[at] ?? 0);
  }
  const explicit = code === 2 || (flags & 0x80) !== 0;
  const lengths: number[] = [];
  while (lengths.length < count - 1) {
    const length = explicit ? (packet[at++] ?? 0) : Math.floor((end - at) / count);
    lengths.push(explicit && length >= LONG_LENGTH ? length + 4 * (packet[at++] ?? 0) : length);
  }
  return [at, ...lengths.map((length) => (at += length)), end];
}

export function packetActivity(packet: Uint8Array): Activity {
  if (((packet[0] ?? 0) & 3) === 0) return frameActivity(packet, 1, packet.length - 1);
  const bounds = frameBounds(packet);
  const frames = bounds.slice(0, -1).map((start, i) => frameActivity(packet, start, (bounds[i + 1] ?? 0) - start));
  return frames.includes("active") ? "active" : (frames.find((frame) => frame !== "silent") ?? "silent");
}

/** Whether the packet carries a low-rate copy of the frame before it. */
export function hasRedundancy(packet: Uint8Array): boolean {
  if (configOf(packet) >= FIRST_CELT_CONFIG) return false;
  const [start = 0, end = 0] = frameBounds(packet);
  return end - start > 1 && (((packet[start] ?? 0) >> (7 - activityBits(packet))) & 1) === 1;
}

/**
 * Joins one-frame packets into one (RFC 6716 §3.2.5). All frames of a packet share a configuration, so one that
 * differs from the last is left empty, for the receiver to conceal.
 */
export function joinFrames(packets: readonly Uint8Array[]): Uint8Array {
  const toc = packets.at(-1)?.[0] ?? 0;
  const frames = packets.map((packet) => packet.subarray(packet[0] === toc ? 1 : packet.length));
  const lengths = frames.slice(0, -1).flatMap(({ length }) => {
    return length < LONG_LENGTH ? [length] : [LONG_LENGTH + (length & 3), (length - LONG_LENGTH) >> 2];
  });
  return Buffer.concat([Uint8Array.of(toc | 3, 0x80 | frames.length, ...lengths), ...frames]);
}
