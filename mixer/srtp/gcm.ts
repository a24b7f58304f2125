import { type CipherGCMTypes, createCipheriv, createDecipheriv } from "node:crypto";
import { RTCP_CLEAR_BYTES, RTCP_ENCRYPTED, saltedNonce, type SessionKeys, type Transform, word } from "./transform.ts";

const TAG_BYTES = 16;

type GcmKeys = Omit<SessionKeys, "authentication">;

function algorithm(key: Buffer): CipherGCMTypes {
  return key.length === 16 ? "aes-128-gcm" : "aes-256-gcm";
}

function seal({ encryption, salt }: GcmKeys, ssrc: number, index: number, associated: Buffer, text: Buffer): Buffer[] {
  const cipher = createCipheriv(algorithm(encryption), encryption, saltedNonce(salt, ssrc, index));
  return [cipher.setAAD(associated).update(text), cipher.final(), cipher.getAuthTag()];
}

function open(keys: GcmKeys, ssrc: number, index: number, associated: Buffer, tagged: Buffer): Buffer | undefined {
  if (tagged.length < TAG_BYTES) return undefined;
  const decipher = createDecipheriv(algorithm(keys.encryption), keys.encryption, saltedNonce(keys.salt, ssrc, index));
  decipher.setAAD(associated).setAuthTag(tagged.subarray(-TAG_BYTES));
  const text = decipher.update(tagged.subarray(0, -TAG_BYTES));
  try {
    decipher.final();
    return text;
  } catch {
    return undefined;
  }
}

/** The AEAD suites of RFC 7714. */
export class Gcm implements Transform {
  readonly #rtp: GcmKeys;
  readonly #rtcp: GcmKeys;

  constructor(rtp: GcmKeys, rtcp: GcmKeys) {
    this.#rtp = rtp;
    this.#rtcp = rtcp;
  }

  sealRtp(packet: Buffer, start: number, index: number): Buffer {
    const header = packet.subarray(0, start);
    return Buffer.concat([header, ...seal(this.#rtp, packet.readUInt32BE(8), index, header, packet.subarray(start))]);
  }

  openRtp(packet: Buffer, start: number, index: number): Buffer | undefined {
    const header = packet.subarray(0, start);
    const payload = open(this.#rtp, packet.readUInt32BE(8), index, header, packet.subarray(start));
    return payload && Buffer.concat([header, payload]);
  }

  sealRtcp(packet: Buffer, index: number): Buffer {
    const header = packet.subarray(0, RTCP_CLEAR_BYTES);
    const trailer = word(RTCP_ENCRYPTED + index);
    const associated = Buffer.concat([header, trailer]);
    const body = seal(this.#rtcp, packet.readUInt32BE(4), index, associated, packet.subarray(RTCP_CLEAR_BYTES));
    return Buffer.concat([header, ...body, trailer]);
  }

  openRtcp(sealed: Buffer): ReturnType<Transform["openRtcp"]> {
    const end = sealed.length - 4;
    if (end < RTCP_CLEAR_BYTES + TAG_BYTES) return undefined;
    const flagged = sealed.readUInt32BE(end);
    const index = flagged % RTCP_ENCRYPTED;
    // Without the E flag the whole report is associated data (RFC 7714 §9.3).
    const clear = sealed.subarray(0, flagged >= RTCP_ENCRYPTED ? RTCP_CLEAR_BYTES : end - TAG_BYTES);
    const associated = Buffer.concat([clear, sealed.subarray(end)]);
    const body = open(this.#rtcp, sealed.readUInt32BE(4), index, associated, sealed.subarray(clear.length, end));
    return body && { packet: Buffer.concat([clear, body]), index };
  }
}
