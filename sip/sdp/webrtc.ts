import { failure, success, type Result } from "../result.ts";
import type { Sdp, SdpAttribute, SdpMedia } from "./description.ts";

/** RFC 8839 §5.4, with the characters of base64url that some stacks use. */
const ICE_UFRAG = /^[\w+/-]{4,256}$/;
const ICE_PWD = /^[\w+/-]{22,256}$/;
/** The hash functions of RFC 8122 §5 that are still sound, with their lengths in bytes. The strongest comes first. */
const HASHES = { "sha-512": 64, "sha-384": 48, "sha-256": 32, "sha-224": 28, "sha-1": 20 };

/** What a description says of its author's end of ICE and DTLS. */
export interface SdpWebRtcEnd {
  readonly iceUfrag: string;
  readonly icePwd: string;
  readonly fingerprint: string;
  /** RFC 4145 §4. */
  readonly setup: "active" | "passive" | "actpass";
}

export function sdpValues(attributes: readonly SdpAttribute[] = [], name: string): readonly string[] {
  return attributes.flatMap((attribute) => (attribute.name === name ? (attribute.value ?? "") : []));
}

/** Older stacks ask for DTLS on RTP/SAVP, with a fingerprint in place of a key. */
export function usesDtls(session: Sdp, media: SdpMedia): boolean {
  if (/TLS\/RTP/i.test(media.protocol)) return true;
  return /SAVP/i.test(media.protocol) && !media.crypto?.length && inherited(session, media, "fingerprint").length > 0;
}

/** The `mid` of each stream in the first BUNDLE group (RFC 8843 §5). */
export function bundledMids({ attributes }: Sdp): readonly string[] {
  const groups = sdpValues(attributes, "group").map((group) => group.split(/\s+/));
  return groups.find(([semantics]) => semantics?.toUpperCase() === "BUNDLE")?.slice(1) ?? [];
}

/** The identifier that a stream gives a header extension for use both ways, if it fits one byte (RFC 8285 §4.2, §5). */
export function extensionId({ attributes }: SdpMedia, uri: string): number | undefined {
  const mappings = sdpValues(attributes, "extmap").map((mapping) => mapping.split(/\s+/));
  const id = Number(mappings.find(([, name]) => name === uri)?.[0]?.replace(/\/sendrecv$/, ""));
  return Number.isInteger(id) && id >= 1 && id <= 14 ? id : undefined;
}

export function readWebRtcEnd(session: Sdp, media: SdpMedia): Result<SdpWebRtcEnd> {
  const [iceUfrag] = inherited(session, media, "ice-ufrag");
  const [icePwd = ""] = inherited(session, media, "ice-pwd");
  if (iceUfrag === undefined) return failure("DTLS-SRTP needs ICE here; turn ICE on, or use SRTP with a=crypto");
  if (!ICE_UFRAG.test(iceUfrag) || !ICE_PWD.test(icePwd)) return failure("SDP has malformed ICE credentials");
  const fingerprint = strongest(inherited(session, media, "fingerprint"));
  if (fingerprint === undefined) return failure("SDP has no SHA fingerprint of a DTLS certificate");
  const [setup = "active"] = inherited(session, media, "setup");
  if (setup !== "active" && setup !== "passive" && setup !== "actpass") {
    return failure("SDP has an a=setup that is not active, passive or actpass");
  }
  return success({ iceUfrag, icePwd, fingerprint, setup });
}

function inherited(session: Sdp, media: SdpMedia, name: string): readonly string[] {
  const own = sdpValues(media.attributes, name);
  return own.length > 0 ? own : sdpValues(session.attributes, name);
}

function strongest(fingerprints: readonly string[]): string | undefined {
  for (const [hash, bytes] of Object.entries(HASHES)) {
    const form = new RegExp(`^${hash}\\s+((?:[\\dA-F]{2}:){${bytes - 1}}[\\dA-F]{2})$`, "i");
    const digest = fingerprints.map((fingerprint) => form.exec(fingerprint)?.[1]).find(Boolean);
    if (digest !== undefined) return `${hash} ${digest.toUpperCase()}`;
  }
  return undefined;
}
