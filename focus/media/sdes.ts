import { randomBytes } from "node:crypto";
import { SRTP_SUITES, type SrtpKeys, type SrtpSuite } from "../../mixer/index.ts";
import { failure, sdpMasterKey, success, type Result, type SdpCrypto, type SdpMedia } from "../../sip/index.ts";

/** The one suite that every SRTP phone has; each further line would cost an INVITE 85 bytes or more. */
const OPENING_SUITE: SrtpSuite = "AES_CM_128_HMAC_SHA1_80";
const SUITE_NAMES = Object.keys(SRTP_SUITES).join(", ");

export interface Protection extends SrtpKeys {
  readonly tag: number;
}

/** What was last agreed, and at which address of ours. */
export interface Keying {
  readonly protection?: Protection | undefined;
  readonly address: string;
}

/** The keying of one stream by security descriptions (RFC 4568). A protection of `undefined` is plain RTP. */
export class Sdes {
  #agreed: Keying | undefined;
  /** Made since the last exchange, and kept so that an offer can be repeated word for word. */
  readonly #proposedKeys = new Map<SrtpSuite, string>();

  /** A line on RTP/AVP is a wish, so plain RTP is the answer when none can be honoured (RFC 8643). */
  answer(offered: SdpMedia, address: string): Result<Protection | undefined> {
    for (const line of offered.crypto ?? []) {
      const remote = honoured(line);
      if (remote === undefined) continue;
      const localKey = this.#keyFor(remote.suite, address);
      if (localKey !== remote.remoteKey) return success({ ...remote, localKey });
    }
    if (!demandsSrtp(offered)) return success(undefined);
    return failure(`No usable a=crypto line; offer one key, without MKI or session parameters, in ${SUITE_NAMES}`);
  }

  /** A stream stays as plain or as protected as it was agreed. */
  offer(address: string): readonly SdpCrypto[] {
    const terms = this.#agreed === undefined ? { tag: 1, suite: OPENING_SUITE } : this.#agreed.protection;
    return terms === undefined ? [] : [cryptoLine(terms.tag, terms.suite, this.#keyFor(terms.suite, address))];
  }

  accept(offered: SdpMedia, answered: SdpMedia): Result<Protection | undefined> {
    const [ours] = offered.crypto ?? [];
    const theirs = answered.crypto ?? [];
    if (ours === undefined || theirs.length === 0) {
      const demanded = demandsSrtp(offered) || demandsSrtp(answered);
      return demanded ? failure("The answer does not agree on a key for SRTP") : success(undefined);
    }
    const localKey = sdpMasterKey(ours)?.toString("base64");
    const remote = theirs.map(honoured).find((line) => line?.tag === ours.tag && line.suite === ours.suite);
    // One key for both directions would repeat the key stream (§7.1.2).
    if (localKey === undefined || remote === undefined || remote.remoteKey === localKey) {
      return failure("The answer has an a=crypto line that does not fit the offer");
    }
    return success({ ...remote, localKey });
  }

  commit(protection: Protection | undefined, address: string): void {
    this.#agreed = { protection, address };
    this.#proposedKeys.clear();
  }

  release(): void {
    this.#agreed = undefined;
    this.#proposedKeys.clear();
  }

  /** Our key lasts until the suite or our address changes (§7.1.4). */
  #keyFor(suite: SrtpSuite, address: string): string {
    const agreed = this.#agreed;
    if (agreed?.protection?.suite === suite && agreed.address === address) return agreed.protection.localKey;
    const key = this.#proposedKeys.get(suite) ?? randomBytes(SRTP_SUITES[suite]).toString("base64");
    this.#proposedKeys.set(suite, key);
    return key;
  }
}

export function cryptoLine(tag: number, suite: SrtpSuite, key: string): SdpCrypto {
  return { tag, suite, keyParameters: `inline:${key}` };
}

export function demandsSrtp({ protocol }: Pick<SdpMedia, "protocol">): boolean {
  return /SAVPF?$/i.test(protocol);
}

function honoured(line: SdpCrypto): Omit<Protection, "localKey"> | undefined {
  const { tag, suite } = line;
  const key = sdpMasterKey(line);
  if (!isSuite(suite) || key?.length !== SRTP_SUITES[suite]) return undefined;
  return { tag, suite, remoteKey: key.toString("base64") };
}

function isSuite(name: string): name is SrtpSuite {
  return Object.hasOwn(SRTP_SUITES, name);
}
