import { type Cipher, createCipheriv, createHmac, createSecretKey, type KeyObject, timingSafeEqual } from "node:crypto";
import { RTCP_CLEAR_BYTES, RTCP_ENCRYPTED, saltedNonce, type SessionKeys, type Transform, word } from "./transform.ts";

/** SRTCP keeps its 80-bit tag in the suites that shorten SRTP's (RFC 4568 §6.2.2). */
const RTCP_TAG_BYTES = 10;
const BLOCK_BYTES = 16;

/** AES in counter mode and HMAC-SHA1 under one set of session keys (RFC 3711 §4.1.1, §4.2.1). */
class Keyed {
  /** Counter blocks go through one long-lived block cipher, since making a cipher costs more than a packet does. */
  readonly #blockCipher: Cipher;
  readonly #authenticationKey: KeyObject;
  readonly #salt: Buffer;

  constructor({ encryption, authentication, salt }: SessionKeys) {
    this.#blockCipher = createCipheriv(`aes-${8 * encryption.length}-ecb`, encryption, null).setAutoPadding(false);
    this.#authenticationKey = createSecretKey(authentication);
    this.#salt = salt;
  }

  /** Encrypts or decrypts in place. */
  apply(bytes: Buffer, start: number, end: number, ssrc: number, index: number): void {
    const nonce = saltedNonce(this.#salt, ssrc, index);
    const blocks = Math.ceil((end - start) / BLOCK_BYTES);
    const counters = Buffer.allocUnsafe(blocks * BLOCK_BYTES);
    for (let block = 0; block < blocks; block++) {
      counters.set(nonce, block * BLOCK_BYTES);
      counters.writeUInt16BE(block, block * BLOCK_BYTES + nonce.length);
    }
    const keystream = this.#blockCipher.update(counters);
    for (let at = start; at < end; at++) bytes[at] = (bytes[at] ?? 0) ^ (keystream[at - start] ?? 0);
  }

  tag(bytes: Buffer, length: number): Buffer {
    return createHmac("sha1", this.#authenticationKey).update(bytes).digest().subarray(0, length);
  }
}

/** The AES_CM suites of RFC 4568 §6.2 and RFC 6188. */
export class CounterMode implements Transform {
  readonly #rtp: Keyed;
  readonly #rtcp: Keyed;
  readonly #tagBytes: number;

  constructor(rtp: SessionKeys, rtcp: SessionKeys, tagBytes: number) {
    this.#rtp = new Keyed(rtp);
    this.#rtcp = new Keyed(rtcp);
    this.#tagBytes = tagBytes;
  }

  sealRtp(packet: Buffer, start: number, index: number): Buffer {
    const end = packet.length;
    const sealed = Buffer.allocUnsafe(end + this.#tagBytes);
    sealed.set(packet);
    this.#rtp.apply(sealed, start, end, packet.readUInt32BE(8), index);
    // The rollover counter is authenticated but not sent (RFC 3711 §4.2), so the tag overwrites it.
    sealed.writeUInt32BE(Math.floor(index / 0x10000), end);
    sealed.set(this.#rtp.tag(sealed.subarray(0, end + 4), this.#tagBytes), end);
    return sealed;
  }

  openRtp(packet: Buffer, start: number, index: number): Buffer | undefined {
    const end = packet.length - this.#tagBytes;
    if (end < start) return undefined;
    const opened = Buffer.from(packet);
    opened.writeUInt32BE(Math.floor(index / 0x10000), end);
    if (!timingSafeEqual(this.#rtp.tag(opened.subarray(0, end + 4), this.#tagBytes), packet.subarray(end))) {
      return undefined;
    }
    this.#rtp.apply(opened, start, end, packet.readUInt32BE(8), index);
    return opened.subarray(0, end);
  }

  sealRtcp(packet: Buffer, index: number): Buffer {
    const sealed = Buffer.concat([packet, word(RTCP_ENCRYPTED + index)]);
    this.#rtcp.apply(sealed, RTCP_CLEAR_BYTES, packet.length, packet.readUInt32BE(4), index);
    return Buffer.concat([sealed, this.#rtcp.tag(sealed, RTCP_TAG_BYTES)]);
  }

  openRtcp(sealed: Buffer): ReturnType<Transform["openRtcp"]> {
    const end = sealed.length - RTCP_TAG_BYTES - 4;
    if (end < RTCP_CLEAR_BYTES) return undefined;
    if (!timingSafeEqual(this.#rtcp.tag(sealed.subarray(0, end + 4), RTCP_TAG_BYTES), sealed.subarray(end + 4))) {
      return undefined;
    }
    const flagged = sealed.readUInt32BE(end);
    const index = flagged % RTCP_ENCRYPTED;
    const packet = Buffer.from(sealed.subarray(0, end));
    if (flagged >= RTCP_ENCRYPTED) this.#rtcp.apply(packet, RTCP_CLEAR_BYTES, end, packet.readUInt32BE(4), index);
    return { packet, index };
  }
}
