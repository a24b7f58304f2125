// Ogg pages (RFC 3533 §6) that hold whole packets only.

export const FIRST_PAGE = 0x02;
export const LAST_PAGE = 0x04;
export const MAX_SEGMENTS = 255;
export const PAGE_HEADER_BYTES = 27;
export const MAX_PAGE_BYTES = PAGE_HEADER_BYTES + MAX_SEGMENTS * 256;
export const CAPTURE_PATTERN = "OggS";

const CHECKSUM_AT = 22;
const CRC_TABLE = Uint32Array.from({ length: 256 }, (_, byte) => {
  let remainder = byte << 24;
  for (let bit = 0; bit < 8; bit++) remainder = (remainder << 1) ^ (remainder < 0 ? 0x04c11db7 : 0);
  return remainder;
});

export interface PageHeader {
  readonly flags: number;
  readonly granule: number;
  readonly serial: number;
  readonly sequence: number;
}

export interface Page extends PageHeader {
  readonly bytes: Buffer;
}

export function segmentsOf({ length }: Uint8Array): number {
  return Math.floor(length / 255) + 1;
}

export function writePage(header: PageHeader, packets: readonly Uint8Array[]): Page {
  const lacing = packets.flatMap((packet) => [...Array<number>(segmentsOf(packet) - 1).fill(255), packet.length % 255]);
  const bytes = Buffer.concat([Buffer.alloc(PAGE_HEADER_BYTES), Buffer.from(lacing), ...packets]);
  bytes.write(CAPTURE_PATTERN);
  bytes.writeBigInt64LE(BigInt(header.granule), 6);
  bytes.writeUInt32LE(header.serial, 14);
  bytes.writeUInt32LE(header.sequence, 18);
  bytes.writeUInt8(lacing.length, 26);
  return withFlags({ ...header, bytes }, header.flags);
}

/** Only the first `PAGE_HEADER_BYTES` differ. */
export function withFlags(page: Page, flags: number): Page {
  const bytes = Buffer.from(page.bytes);
  bytes.writeUInt8(flags, 5);
  bytes.writeUInt32LE(checksum(bytes), CHECKSUM_AT);
  return { ...page, flags, bytes };
}

/** The page at the start of `data`, if it is whole and sound. */
export function readPage(data: Buffer): Page | undefined {
  if (data.length < PAGE_HEADER_BYTES || data.toString("latin1", 0, 4) !== CAPTURE_PATTERN) return undefined;
  const bodyAt = PAGE_HEADER_BYTES + data.readUInt8(26);
  const length = data.subarray(PAGE_HEADER_BYTES, bodyAt).reduce((sum, segment) => sum + segment, bodyAt);
  const bytes = data.subarray(0, length);
  if (bytes.length < length || checksum(bytes) !== bytes.readUInt32LE(CHECKSUM_AT)) return undefined;
  return {
    flags: bytes.readUInt8(5),
    granule: Number(bytes.readBigInt64LE(6)),
    serial: bytes.readUInt32LE(14),
    sequence: bytes.readUInt32LE(18),
    bytes,
  };
}

/** With its own field taken as zero. */
function checksum(page: Buffer): number {
  let crc = 0;
  for (let i = 0; i < page.length; i++) {
    const byte = i >= CHECKSUM_AT && i < CHECKSUM_AT + 4 ? 0 : (page[i] ?? 0);
    crc = (crc << 8) ^ (CRC_TABLE[(crc >>> 24) ^ byte] ?? 0);
  }
  return crc >>> 0;
}
