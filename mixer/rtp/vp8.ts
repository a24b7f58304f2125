/** The descriptor that we write: its first octet, the extension octet, and a picture id of 15 bits. */
export const VP8_DESCRIPTOR_BYTES = 4;

const EXTENDED = 0x80;
const HAS_PICTURE_ID = 0x80;
/** The N and S bits and the partition index. */
const FRAME_BITS = 0x37;

/** Where the coded data starts, past the payload descriptor (RFC 7741 §4.2). It may lie beyond a short payload. */
export function vp8DataOffset(payload: Buffer): number {
  if (!((payload[0] ?? 0) & EXTENDED)) return 1;
  const extensions = payload[1] ?? 0;
  let at = 2;
  if (extensions & HAS_PICTURE_ID) at += (payload[at] ?? 0) & 0x80 ? 2 : 1;
  if (extensions & 0x40) at += 1;
  return extensions & 0x30 ? at + 1 : at;
}

/**
 * Senders differ in which optional fields they use, and a receiver cannot follow a change in mid-stream. So all get
 * one form. It has no layer indexes, which leaves each frame depending on the one before.
 */
export function writeVp8Descriptor(bytes: Buffer, at: number, firstOctet: number, pictureId: number): void {
  bytes[at] = EXTENDED | (firstOctet & FRAME_BITS);
  bytes[at + 1] = HAS_PICTURE_ID;
  bytes.writeUInt16BE(0x8000 | (pictureId & 0x7fff), at + 2);
}
