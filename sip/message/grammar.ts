// The small pieces of RFC 3261 §25.1 that every header is built from.
import { FewParameters } from "./few-parameters.ts";

/** Names in lower case. Values are as written, quotes included; a flag has the empty string. */
export type Parameters = ReadonlyMap<string, string>;

export const NO_PARAMETERS: Parameters = new Map();

const TOKEN = /^[\w.!%*+`'~-]+$/;
/**
 * Parameters as nearly every phone writes them. Here and in the other readers, one expression takes the usual form
 * and a general reader takes all the rest; where both can read a text, they agree.
 */
export const USUAL_PARAMETERS = String.raw`(?:;[a-z\d.+_-]+(?:=(?:[\w.:+*!%~/-]*|"[^"\\;]*"))?){0,12}`;
const ONLY_USUAL_PARAMETERS = new RegExp(`^${USUAL_PARAMETERS}$`);
const QUOTE = 0x22;
const OPENING_BRACKET = 0x3c;
const BACKSLASH = 0x5c;

export function isToken(text: string): boolean {
  return TOKEN.test(text);
}

/** The index just past the quoted string that opens at `start`, or -1 if it never closes. */
export function endOfQuoted(text: string, start: number): number {
  for (let at = start + 1; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) return at + 1;
    if (code === BACKSLASH) at++;
  }
  return -1;
}

/** Splits and trims, passing over separators within quotes or angle brackets. */
export function splitOutside(text: string, separator: "," | ";"): string[] {
  if (!text.includes(separator)) return [text.trim()];
  const parts: string[] = [];
  const wanted = separator.charCodeAt(0);
  let start = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === wanted) {
      parts.push(text.slice(start, at).trim());
      start = at + 1;
    } else if (code === QUOTE || code === OPENING_BRACKET) {
      const end = code === QUOTE ? endOfQuoted(text, at) - 1 : text.indexOf(">", at);
      if (end < 0) break;
      at = end;
    }
  }
  parts.push(text.slice(start).trim());
  return parts;
}

export function unquote(text: string): string {
  if (text.length < 2 || !text.startsWith('"') || !text.endsWith('"')) return text;
  const inner = text.slice(1, -1);
  return inner.includes("\\") ? inner.replace(/\\(.)/gs, "$1") : inner;
}

/** Makes any text safe in a header. Control characters become spaces. */
export function quote(text: string): string {
  return `"${text.replace(/\p{Cc}/gu, " ").replace(/["\\]/g, "\\$&")}"`;
}

function isParameterValue(value: string): boolean {
  if (value.startsWith('"')) return endOfQuoted(value, 0) === value.length;
  // A bracket left open would swallow what we add after it, such as `received` or a tag.
  return /^[^\s",]*$/.test(value) && !(value.includes("<") && value.lastIndexOf("<") > value.lastIndexOf(">"));
}

/** Reads `name=value` pairs. */
export function parsePairs(pairs: readonly string[]): Map<string, string> | undefined {
  const parameters = new Map<string, string>();
  for (const pair of pairs) {
    const equals = pair.indexOf("=");
    const name = equals < 0 ? pair : pair.slice(0, equals).trimEnd();
    const value = equals < 0 ? "" : pair.slice(equals + 1).trimStart();
    if (!isToken(name) || !isParameterValue(value)) return undefined;
    parameters.set(name.toLowerCase(), value);
  }
  return parameters;
}

/** Reads the `;a=1;b` that ends a header value. One stray semicolon at the very end is let through. */
export function parseParameters(text: string): Parameters | undefined {
  return ONLY_USUAL_PARAMETERS.test(text) ? usualParameters(text) : parseAnyParameters(text);
}

/** For text that has matched `USUAL_PARAMETERS`. */
export function usualParameters(text = ""): Parameters {
  return text === "" ? NO_PARAMETERS : new FewParameters(text);
}

export function parseAnyParameters(text: string): Parameters | undefined {
  if (text === "") return NO_PARAMETERS;
  const pairs = splitOutside(text, ";");
  if (pairs.shift() !== "") return undefined;
  if (pairs.at(-1) === "") pairs.pop();
  return parsePairs(pairs);
}

export function formatParameters(parameters: Iterable<readonly [string, string]>): string {
  let text = "";
  for (const [name, value] of parameters) text += value === "" ? `;${name}` : `;${name}=${value}`;
  return text;
}

export interface Parameterized {
  readonly value: string;
  readonly parameters: Parameters;
}

/** Reads a header of the form `value;a=1`, such as Event or Content-Type. */
export function parseParameterized(text: string): Parameterized | undefined {
  const semicolon = text.indexOf(";");
  const value = (semicolon < 0 ? text : text.slice(0, semicolon)).trim();
  const parameters = semicolon < 0 ? NO_PARAMETERS : parseParameters(text.slice(semicolon));
  return value === "" || parameters === undefined ? undefined : { value, parameters };
}

/** `delta-seconds`. Anything above 2³²−1 counts as that (RFC 3261 §20.19). */
export function parseSeconds(text: string | undefined): number | undefined {
  if (text === undefined || text === "") return undefined;
  let seconds = 0;
  for (let at = 0; at < text.length; at++) {
    const digit = text.charCodeAt(at) - 0x30;
    if (digit < 0 || digit > 9) return undefined;
    seconds = 10 * seconds + digit;
  }
  return seconds < 2 ** 32 ? seconds : 2 ** 32 - 1;
}
