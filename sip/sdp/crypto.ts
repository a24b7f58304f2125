import type { SdpCrypto } from "./description.ts";

const ONE_KEY_WITHOUT_MKI = /^inline:([A-Za-z0-9+/]+={0,2})(?:\|(?:2\^)?\d+)?$/i;
/** The replay window is only a hint (RFC 4568 §6.3.6), and a leading dash marks a parameter as optional (§6.3.7). */
const IGNORABLE_PARAMETER = /^(?:-|WSH=)/i;

export function readCrypto(value: string): SdpCrypto | undefined {
  const [tag = "", suite = "", keyParameters, ...sessionParameters] = value.split(/\s+/);
  if (!/^\d{1,9}$/.test(tag) || !/^\w+$/.test(suite) || keyParameters === undefined) return undefined;
  return { tag: Number(tag), suite: suite.toUpperCase(), keyParameters, sessionParameters };
}

/** The master key and salt of a line that needs nothing else: one key, no MKI, no mandatory session parameter. */
export function sdpMasterKey({ keyParameters, sessionParameters = [] }: SdpCrypto): Buffer | undefined {
  const key = ONE_KEY_WITHOUT_MKI.exec(keyParameters)?.[1];
  if (key === undefined || !sessionParameters.every((parameter) => IGNORABLE_PARAMETER.test(parameter))) {
    return undefined;
  }
  return Buffer.from(key, "base64");
}
