// SIP as plain text. The loads share two cores with the server, so they read no more of a message than they check.
import { hash } from "node:crypto";
import { DOMAIN, passwordOf } from "../../test/support/server-process.ts";

/** A message as it arrived, a character for each byte. */
export type Text = string;

/** Reads the first line of a header, by any of its names. */
export function header(...names: string[]): (message: Text) => string | undefined {
  const line = new RegExp(`\\r\\n(?:${names.join("|")}): *([^\\r]*)`, "i");
  return (message) => line.exec(message)?.[1];
}

/** Reads whole lines, each with its line end, in their order. */
export function lines(...names: string[]): (message: Text) => string {
  const line = new RegExp(`^(?:${names.join("|")}):.*\\r\\n`, "gim");
  return (message) => message.match(line)?.join("") ?? "";
}

export const toOf = header("To", "t");
export const callIdOf = header("Call-ID", "i");
export const cseqOf = header("CSeq");
export const contactOf = header("Contact", "m");
const challengeOf = header("WWW-Authenticate", "Proxy-Authenticate");
const echoed = lines("Via", "v", "From", "f", "To", "t", "Call-ID", "i", "CSeq");

export function statusOf(response: Text): number {
  return Number(response.slice(8, 11));
}

export function startLineOf(message: Text): string {
  return message.slice(0, message.indexOf("\r"));
}

export function uriOf(user: string): string {
  return `sip:${user}@${DOMAIN}`;
}

/** The end of a message, from its Content-Type on. */
export function content(type?: string, body = ""): string {
  return `${type === undefined ? "" : `Content-Type: ${type}\r\n`}Content-Length: ${body.length}\r\n\r\n${body}`;
}

export function responseTo(request: Text, status: string, rest = content()): Text {
  return `SIP/2.0 ${status}\r\n${echoed(request)}${rest}`;
}

const md5 = (...parts: string[]): string => hash("md5", parts.join(":"));

/** The line that answers the challenge of a 401 or 407 (RFC 3261 §22.4). Both servers offer MD5 first. */
export function credentialsFor(challenged: Text, user: string, method: string, uri: string): string {
  const nonce = /nonce="([^"]+)"/.exec(challengeOf(challenged) ?? "")?.[1];
  if (nonce === undefined) throw new Error(`${startLineOf(challenged)} has no challenge`);
  const [count, cnonce] = ["00000001", Math.random().toString(36).slice(2)];
  const response = md5(md5(user, DOMAIN, passwordOf(user)), nonce, count, cnonce, "auth", md5(method, uri));
  return (
    `${statusOf(challenged) === 407 ? "Proxy-" : ""}Authorization: Digest username="${user}", realm="${DOMAIN}", ` +
    `nonce="${nonce}", uri="${uri}", response="${response}", algorithm=MD5, cnonce="${cnonce}", qop=auth, nc=${count}\r\n`
  );
}
