import { parseAddress, sameUri, type Address } from "../../sip/index.ts";

/** Undefined for text that is no URI. */
export function addressOfUri(uri: string): Address | undefined {
  const address = parseAddress(`<${uri}>`);
  return address?.uri === uri ? address : undefined;
}

export function schemeOf(uri: string): string {
  return uri.slice(0, uri.indexOf(":")).toLowerCase();
}

/** A telephone number without its parameters, separators or leading plus (§4.1). */
export function dialledDigits(subscriber: string): string {
  const [number = ""] = subscriber.split(";");
  return number
    .replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)))
    .replace(/[^\da-z*#]/gi, "")
    .toUpperCase();
}

/** RFC 3966 §4: case, visual separators and the order of parameters do not count. */
function comparableTel(uri: string): string {
  const [number = "", ...parameters] = uri.toLowerCase().split(";");
  return [number.replace(/[().-]/g, ""), ...parameters.sort()].join(";");
}

export function sameAddress(first: string, second: string): boolean {
  if (schemeOf(first) === "tel" && schemeOf(second) === "tel") return comparableTel(first) === comparableTel(second);
  return sameUri(first, second);
}
