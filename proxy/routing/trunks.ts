import { hash } from "node:crypto";
import { failure, parseSipUri, success, type Result, type SipUri } from "../../sip/index.ts";

/** A gateway that takes calls to telephone numbers. */
export interface Trunk {
  /** As written. No two trunks have the same. */
  readonly pattern: string;
  /** Names it in calls that outlive a restart. A trunk that has since moved to another host is another trunk. */
  readonly id: string;
  readonly numbers: RegExp;
  readonly scheme: "sip" | "sips";
  /** The host, port and parameters of its URI. */
  readonly place: string;
  readonly credentials: { readonly username: string; readonly password: string } | undefined;
}

/** Reads `PATTERN=URI`. In a pattern, X is any digit and a final `*` any further ones. */
export function readTrunk(text: string): Result<Trunk> {
  const [, pattern = "", written = ""] = /^(\+?[\dXx]*\*?)=(.+)$/.exec(text) ?? [];
  const uri = parseSipUri(written);
  if (pattern === "" || uri === undefined) return failure("a trunk is PATTERN=URI, as in +1*=sip:gateway.example.com");
  const { scheme, user: username, password } = uri;
  if ((username === undefined) !== (password === undefined)) return failure("a trunk's user needs a password");
  const source = pattern === "*" ? "\\+?\\d+" : pattern.replace("+", "\\+").replace(/x/gi, "\\d").replace("*", "\\d*");
  const place = written.slice(Math.max(written.indexOf("@"), written.indexOf(":")) + 1);
  return success({
    pattern,
    id: hash("sha256", `${pattern} ${scheme}:${place}`, "base64url").slice(0, 11),
    numbers: new RegExp(`^${source}$`),
    scheme,
    place,
    credentials: username === undefined || password === undefined ? undefined : { username, password },
  });
}

/** The number in a `tel:` URI or in a user part, without its visual separators (RFC 3966 §5.1.1). */
export function numberIn(uri: string, sip: SipUri | undefined): string | undefined {
  const written = sip === undefined ? /^tel:(.*)$/i.exec(uri)?.[1]?.replace(/^%2b/i, "+") : sip.user;
  const number = written?.split(";", 1)[0]?.replace(/[-.() ]/g, "");
  return number !== undefined && /^\+?\d{1,32}$/.test(number) ? number : undefined;
}

export function uriAtTrunk({ scheme, place }: Trunk, number: string): string {
  return `${scheme}:${number}@${place};user=phone`;
}
