import { hash } from "node:crypto";
import { parsePairs, splitOutside, unquote } from "../message/grammar.ts";

export type DigestAlgorithm = "MD5" | "SHA-256";

/** What a response is computed from, besides the secret (RFC 7616 §3.4.1). */
export interface DigestInput {
  readonly algorithm: DigestAlgorithm;
  readonly method: string;
  readonly uri: string;
  readonly nonce: string;
  /** Absent in the RFC 2069 form, which old phones still send. */
  readonly protection: { readonly qop: string; readonly nc: string; readonly cnonce: string } | undefined;
}

export function digestHash(algorithm: DigestAlgorithm, text: string): string {
  return hash(algorithm === "MD5" ? "md5" : "sha256", text, "hex");
}

/** Every REGISTER names the domain, so this hash is nearly always that of the one before. */
let registration = { algorithm: "", uri: "", hash: "" };

function hashOfA2(algorithm: DigestAlgorithm, method: string, uri: string): string {
  if (method !== "REGISTER") return digestHash(algorithm, `${method}:${uri}`);
  if (registration.algorithm !== algorithm || registration.uri !== uri) {
    registration = { algorithm, uri, hash: digestHash(algorithm, `${method}:${uri}`) };
  }
  return registration.hash;
}

/** `secret` is the hash of `username:realm:password`. */
export function digestResponse(secret: string, { algorithm, method, uri, nonce, protection }: DigestInput): string {
  const middle = protection === undefined ? nonce : `${nonce}:${protection.nc}:${protection.cnonce}:${protection.qop}`;
  return digestHash(algorithm, `${secret}:${middle}:${hashOfA2(algorithm, method, uri)}`);
}

/** The unquoted parameters of a Digest challenge or credentials; nothing for another scheme or bad syntax. */
export function parseDigest(value: string): Map<string, string> | undefined {
  if (!/^digest\s/i.test(value)) return undefined;
  const parameters = parsePairs(splitOutside(value.slice(7), ",").filter((pair) => pair !== ""));
  parameters?.forEach((text, name) => parameters.set(name, unquote(text)));
  return parameters;
}

/** By the `algorithm` parameter, which may be absent. Nothing for one that we lack. */
export function algorithmNamed(parameter = "MD5"): DigestAlgorithm | undefined {
  const name = parameter === "MD5" ? parameter : parameter.toUpperCase();
  if (name === "MD5") return "MD5";
  return name === "SHA-256" ? "SHA-256" : undefined;
}
