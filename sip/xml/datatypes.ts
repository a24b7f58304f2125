// Foreign values, repaired into the XML Schema datatypes that our documents use. Undefined means beyond repair.
import { replaceIllegalCharacters } from "./characters.ts";

function percentEncode(text: string): string {
  return text.replace(/[^]/g, (c) => `%${c.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`);
}

const SCHEME = /^[A-Za-z][A-Za-z\d+.-]*:/;
const PLAIN_URI = /^[A-Za-z][A-Za-z\d+.-]*:[\w.~!$&'()*+,;=:@?-]*$/;
const AUTHORITY = /^\/\/(?:[^/?#@]*@)?[^/?#@:]*(?::\d{1,5})?(?:[/?#]|$)/;

/**
 * Any text as an xs:anyURI; a well-formed URI is unchanged. The exception is the brackets of an IPv6 host:
 * validators go by RFC 3986, where all of a SIP URI is a path, and a path may not hold them.
 */
export function anyUri(text: string): string {
  if (PLAIN_URI.test(text)) return text;
  const escaped = replaceIllegalCharacters(text.trim())
    .replace(/%(?![\dA-Fa-f]{2})|[^\w.~!$&'()*+,;=:@/?#%\u00a0-\uffff-]/g, percentEncode)
    .replace(/#(.*)/s, (_, fragment: string) => `#${fragment.replaceAll("#", "%23")}`);
  const scheme = SCHEME.exec(escaped)?.[0] ?? "";
  const rest = scheme === "" ? escaped.replaceAll(":", "%3A") : escaped.slice(scheme.length);
  return scheme + (rest.startsWith("//") && !AUTHORITY.test(rest) ? `%2F${rest.slice(1)}` : rest);
}

const DATE_TIME =
  /^(\d{4}-\d\d-\d\d)[T ]((?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d)(?:(\.\d{1,9})\d*)?(Z|[+-](?:(?:0\d|1[0-3]):?[0-5]\d|14:?00))?$/;

export function dateTime(text: string | undefined): string | undefined {
  if (text === undefined) return undefined;
  const [, date, time, fraction = "", zone = ""] = DATE_TIME.exec(text.trim().toUpperCase()) ?? [];
  if (date === undefined || date.startsWith("0000")) return undefined;
  // A day that its month lacks is read as one of the next month.
  if (new Date(`${date}T00:00:00Z`).getUTCDate() !== Number(date.slice(-2))) return undefined;
  return `${date}T${time}${fraction}${zone.replace(/(\d\d)(\d\d)/, "$1:$2")}`;
}

/** For xml:lang. A POSIX locale such as `ko_KR` becomes a language tag. */
export function language(text: string | undefined): string | undefined {
  const tag = text?.trim().replaceAll("_", "-");
  return tag !== undefined && /^[A-Za-z]{1,8}(?:-[A-Za-z\d]{1,8}){0,8}$/.test(tag) ? tag : undefined;
}

export function unsignedInt(value: string | number | undefined): number | undefined {
  const digits = String(value).trim();
  return /^\+?\d+$/.test(digits) && Number(digits) <= 0xffff_ffff ? Number(digits) : undefined;
}

export function boolean(text: string | undefined): boolean | undefined {
  if (text === "true" || text === "1") return true;
  return text === "false" || text === "0" ? false : undefined;
}

/** The ASCII part of xs:NCName, on which every edition of XML agrees. */
export function isName(text: string): boolean {
  return /^[A-Za-z_][\w.-]*$/.test(text);
}

export function oneOf<T extends string>(values: readonly T[], text: string | undefined): T | undefined {
  const wanted = text?.trim().toLowerCase();
  return values.find((value) => value === wanted);
}
