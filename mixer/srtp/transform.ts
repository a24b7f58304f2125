/** One direction's cryptography under one master key. It keeps no packet state and never changes its input. */
export interface Transform {
  /** `start` is where the payload begins; `index` is the 48-bit packet index (RFC 3711 §3.3.1). */
  sealRtp(packet: Buffer, start: number, index: number): Buffer;
  openRtp(packet: Buffer, start: number, index: number): Buffer | undefined;
  sealRtcp(packet: Buffer, index: number): Buffer;
  openRtcp(packet: Buffer): { readonly packet: Buffer; readonly index: number } | undefined;
}

export interface SessionKeys {
  readonly encryption: Buffer;
  readonly authentication: Buffer;
  readonly salt: Buffer;
}

/** The part of an RTCP packet that is never encrypted (RFC 3711 §3.4). */
export const RTCP_CLEAR_BYTES = 8;
/** The E flag in the word that holds the SRTCP index. */
export const RTCP_ENCRYPTED = 0x8000_0000;

/** The salt with an SSRC and a 48-bit index XORed into its last ten bytes (RFC 3711 §4.1.1, RFC 7714 §8.1, §9.1). */
export function saltedNonce(salt: Buffer, ssrc: number, index: number): Buffer {
  const nonce = Buffer.from(salt);
  const at = salt.length - 10;
  nonce.writeInt32BE(salt.readInt32BE(at) ^ ssrc, at);
  nonce.writeInt32BE(salt.readInt32BE(at + 4) ^ Math.floor(index / 0x10000), at + 4);
  nonce.writeUInt16BE(salt.readUInt16BE(at + 8) ^ (index % 0x10000), at + 8);
  return nonce;
}

export function word(value: number): Buffer {
  const bytes = Buffer.allocUnsafe(4);
  bytes.writeUInt32BE(value);
  return bytes;
}
