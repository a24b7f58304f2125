import {
  endOfQuoted,
  parseParameters,
  quote,
  unquote,
  USUAL_PARAMETERS,
  usualParameters,
  type Parameters,
} from "./grammar.ts";
import { isUri, parseSipUri, USUAL_URI, usualUri, type SipUri } from "./uri.ts";

/** The value of From, To, Contact, Route and their like (RFC 3261 §20.10). */
export interface Address {
  readonly displayName: string | undefined;
  /** As written. */
  readonly uri: string;
  /** Absent for a URI of another scheme. */
  readonly sip: SipUri | undefined;
  readonly parameters: Parameters;
}

const USUAL_ADDRESS = new RegExp(
  String.raw`^(?:"([^"\\]*)" ?|(\w+(?: \w+)*) ?)?<(${USUAL_URI})>(${USUAL_PARAMETERS})$`,
);

function addressOf(displayName: string, uri: string, rest: string): Address | undefined {
  const parameters = parseParameters(rest.trim());
  const sip = parseSipUri(uri);
  if (parameters === undefined || (sip === undefined && !isUri(uri))) return undefined;
  return { displayName: displayName === "" ? undefined : displayName, uri, sip, parameters };
}

/** Without brackets, parameters belong to the header, and the URI may hold no comma or question mark. */
function parseBare(text: string): Address | undefined {
  const semicolon = text.indexOf(";");
  const uri = semicolon < 0 ? text : text.slice(0, semicolon).trimEnd();
  return /[,?]/.test(uri) ? undefined : addressOf("", uri, semicolon < 0 ? "" : text.slice(semicolon));
}

export function parseAddress(text: string): Address | undefined {
  const match = USUAL_ADDRESS.exec(text);
  if (match === null) return parseAnyAddress(text);
  const name = match[1] ?? match[2];
  const displayName = name === "" ? undefined : name;
  return { displayName, uri: match[3] ?? "", sip: usualUri(match, 4), parameters: usualParameters(match[8]) };
}

export function parseAnyAddress(text: string): Address | undefined {
  const quoted = text.startsWith('"');
  const afterName = quoted ? endOfQuoted(text, 0) : 0;
  if (afterName < 0) return undefined;
  const open = text.indexOf("<", afterName);
  const before = text.slice(afterName, Math.max(open, 0)).trim();
  if (quoted && (open < 0 || before !== "")) return undefined;
  // In `sip:a@b;+sip.instance="<urn:…>"` the bracket belongs to a parameter.
  if (open < 0 || (before.includes(":") && before.includes(";"))) return parseBare(text);
  const close = text.indexOf(">", open);
  if (close < 0 || /[",]/.test(before)) return undefined;
  const displayName = quoted ? unquote(text.slice(0, afterName)) : before;
  return addressOf(displayName, text.slice(open + 1, close), text.slice(close + 1));
}

export function formatAddress(uri: string, displayName?: string): string {
  return displayName === undefined ? `<${uri}>` : `${quote(displayName)} <${uri}>`;
}

export function tagOf(address: Address | undefined): string | undefined {
  return address?.parameters.get("tag");
}
