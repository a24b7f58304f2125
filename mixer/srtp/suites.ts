import { createCipheriv } from "node:crypto";
import { SRTP_SUITES, type SrtpSuite } from "../control.ts";
import { CounterMode } from "./counter-mode.ts";
import { Gcm } from "./gcm.ts";
import type { SessionKeys, Transform } from "./transform.ts";

const HMAC_KEY_BYTES = 20;
/** The first of three labels: encryption, authentication, salt (RFC 3711 §4.3.1, §4.3.2). */
const FIRST_LABEL = { rtp: 0, rtcp: 3 };

/** RFC 3711 §4.3, with the key derivation rate of zero that SDES defaults to. */
export function deriveKeys(masterKey: Buffer, masterSalt: Buffer, protocol: "rtp" | "rtcp"): SessionKeys {
  const derive = (label: number, length: number): Buffer => {
    const iv = Buffer.alloc(16);
    iv.set(masterSalt);
    iv[7] = iv.readUInt8(7) ^ (FIRST_LABEL[protocol] + label);
    return createCipheriv(`aes-${8 * masterKey.length}-ctr`, masterKey, iv).update(Buffer.alloc(length));
  };
  return {
    encryption: derive(0, masterKey.length),
    authentication: derive(1, HMAC_KEY_BYTES),
    salt: derive(2, masterSalt.length),
  };
}

/** Undefined if the key and salt, given in base64, have the wrong length for the suite. */
export function transformFor(suite: SrtpSuite, keyAndSalt: string): Transform | undefined {
  const master = Buffer.from(keyAndSalt, "base64");
  if (master.length !== SRTP_SUITES[suite]) return undefined;
  const aead = suite.startsWith("AEAD");
  const keyBytes = master.length - (aead ? 12 : 14);
  const rtp = deriveKeys(master.subarray(0, keyBytes), master.subarray(keyBytes), "rtp");
  const rtcp = deriveKeys(master.subarray(0, keyBytes), master.subarray(keyBytes), "rtcp");
  return aead ? new Gcm(rtp, rtcp) : new CounterMode(rtp, rtcp, suite.endsWith("_32") ? 4 : 10);
}
