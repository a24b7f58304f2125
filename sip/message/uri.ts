import { isIPv6, SocketAddress } from "node:net";
import { NO_PARAMETERS, parseSeconds, usualParameters, type Parameters } from "./grammar.ts";

/** A SIP or SIPS URI (RFC 3261 §19.1), with its escapes decoded. */
export interface SipUri extends HostPort {
  readonly scheme: "sip" | "sips";
  readonly user: string | undefined;
  readonly password: string | undefined;
  readonly parameters: Parameters;
  readonly headers: Parameters;
}

export interface HostPort {
  /** In lower case. An IPv6 address is in its shortest form, without brackets. */
  readonly host: string;
  readonly port: number | undefined;
}

const ABSOLUTE_URI = /^[a-z][a-z\d+.-]*:[^\s<>"\p{Cc}]+$/iu;
const SIP_SCHEME = /^sips?:/i;
const NEEDS_NO_ESCAPE = /^[\w.-]*$/;
const HOST_PORT = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?$/i;

/** Captures a host in lower case, and a port that is in range. */
export const USUAL_HOST_PORT = String.raw`([a-z\d.-]+)(?::([1-5]?\d{1,4}|6[0-4]\d{3}))?`;
/** Captures the user, host, port and parameters of a `sip` URI that has no escapes. */
export const USUAL_URI = String.raw`sip:(?:([\w.+~*-]+)@)?${USUAL_HOST_PORT}((?:;[a-z\d.+_-]+(?:=[\w.:+~-]*)?){0,12})`;
const ONLY_USUAL_URI = new RegExp(`^${USUAL_URI}$`);

/** A URI that differs in one of these from one that lacks it is another URI (§19.1.4). */
const SIGNIFICANT_PARAMETERS = ["user", "ttl", "method", "maddr", "transport"];

export function parseHostPort(text: string): HostPort | undefined {
  const match = HOST_PORT.exec(text);
  if (match === null) return undefined;
  const [, ipv6, name = "", digits] = match;
  const port = digits === undefined ? undefined : Number(digits);
  if (port !== undefined && port > 65535) return undefined;
  if (ipv6 === undefined) return { host: name.toLowerCase(), port };
  return isIPv6(ipv6) ? { host: new SocketAddress({ address: ipv6, family: "ipv6" }).address, port } : undefined;
}

export function formatHostPort(host: string, port?: number): string {
  const name = host.includes(":") ? `[${host}]` : host;
  return port === undefined ? name : `${name}:${port}`;
}

function unescape(text: string): string {
  if (!text.includes("%")) return text;
  return text.replace(/(?:%[\da-f]{2})+/gi, (run) => Buffer.from(run.replaceAll("%", ""), "hex").toString());
}

function parseEscapedPairs(text: string, separator: string): Parameters {
  const pairs = new Map<string, string>();
  for (const pair of text.split(separator)) {
    if (pair === "") continue;
    const equals = pair.indexOf("=");
    const name = equals < 0 ? pair : pair.slice(0, equals);
    pairs.set(unescape(name).toLowerCase(), equals < 0 ? "" : unescape(pair.slice(equals + 1)));
  }
  return pairs;
}

function cut(text: string, separator: string): [before: string, after: string | undefined] {
  const at = text.indexOf(separator);
  return at < 0 ? [text, undefined] : [text.slice(0, at), text.slice(at + 1)];
}

/** From what `USUAL_URI` has captured, the user at `first`. */
export function usualUri(match: RegExpExecArray, first: number): SipUri {
  return {
    scheme: "sip",
    user: match[first],
    password: undefined,
    host: match[first + 1] ?? "",
    port: parseSeconds(match[first + 2]),
    parameters: usualParameters(match[first + 3]),
    headers: NO_PARAMETERS,
  };
}

export function parseSipUri(text: string): SipUri | undefined {
  const match = ONLY_USUAL_URI.exec(text);
  return match === null ? parseAnySipUri(text) : usualUri(match, 1);
}

export function parseAnySipUri(text: string): SipUri | undefined {
  if (!SIP_SCHEME.test(text) || !ABSOLUTE_URI.test(text)) return undefined;
  const scheme = text[3] === ":" ? "sip" : "sips";
  const rest = text.slice(scheme.length + 1);
  const at = rest.indexOf("@");
  const [user, password] = at < 0 ? [] : cut(rest.slice(0, at), ":");
  const [beforeHeaders, headers] = cut(rest.slice(at + 1), "?");
  const [hostPort, parameters] = cut(beforeHeaders, ";");
  const place = parseHostPort(hostPort);
  if (place === undefined || user === "") return undefined;
  return {
    scheme,
    user: user === undefined ? undefined : unescape(user),
    password: password === undefined ? undefined : unescape(password),
    host: place.host,
    port: place.port,
    parameters: parameters === undefined ? NO_PARAMETERS : parseEscapedPairs(parameters, ";"),
    headers: headers === undefined ? NO_PARAMETERS : parseEscapedPairs(headers, "&"),
  };
}

/** Whether this is a well-formed SIP URI, or looks like a URI of some other scheme. */
export function isUri(text: string): boolean {
  return SIP_SCHEME.test(text) ? parseSipUri(text) !== undefined : ABSOLUTE_URI.test(text);
}

/** `sip:user@host`, with whatever the user part cannot hold escaped. */
export function sipUriOf(user: string, hostPort: string): string {
  if (NEEDS_NO_ESCAPE.test(user)) return `sip:${user}@${hostPort}`;
  const escaped = user.replace(/[^\w.!~*'()&=+$-]+/g, (run) =>
    Buffer.from(run).toString("hex").toUpperCase().replace(/../g, "%$&"),
  );
  return `sip:${escaped}@${hostPort}`;
}

/** The URI as a Request-URI may hold it: without `?headers` (§19.1.1). */
export function withoutHeaders(uri: string): string {
  if (!uri.includes("?")) return uri;
  const question = uri.indexOf("?", uri.indexOf("@") + 1);
  return question < 0 ? uri : uri.slice(0, question);
}

/** Escapes of the reserved set, of `%` and of bytes that need not be UTF-8. */
const DISTINCT_ESCAPE = /%(2[456bcf]|3[abdf]|40|[89a-f][\da-f])/gi;

/** An escaped reserved character is not that character (§19.1.4), so those escapes are kept through decoding. */
function parseToCompare(text: string): SipUri | undefined {
  return parseSipUri(text.replace(DISTINCT_ESCAPE, (_escape, hex: string) => `%25${hex.toUpperCase()}`));
}

/** The comparison of §19.1.4. URIs of other schemes must be the same text. */
export function sameUri(first: string, second: string): boolean {
  if (first === second) return true;
  const a = parseToCompare(first);
  const b = parseToCompare(second);
  if (a === undefined || b === undefined) return false;
  if (a.scheme !== b.scheme || a.user !== b.user || a.password !== b.password) return false;
  if (a.host !== b.host || a.port !== b.port) return false;
  if (SIGNIFICANT_PARAMETERS.some((name) => a.parameters.has(name) !== b.parameters.has(name))) return false;
  for (const [name, value] of a.parameters) {
    if ((b.parameters.get(name) ?? value).toLowerCase() !== value.toLowerCase()) return false;
  }
  return a.headers.size === b.headers.size && [...a.headers].every(([name, value]) => b.headers.get(name) === value);
}
