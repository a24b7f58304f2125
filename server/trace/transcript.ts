// A message as a trace shows it: as it was written, but without secrets and without what people say to each other.
import { isUtf8 } from "node:buffer";
import { hash } from "node:crypto";
import { parseParameterized, splitMultipart, unquote, type Headers } from "../../sip/index.ts";
import { printable } from "../printable.ts";
import { redactText } from "../redaction.ts";
import type { Sighting } from "./sighting.ts";

const HIDDEN = "[hidden]";
/** Of the head and of the body. It also bounds the work for one message. */
const LONGEST_SHOWN = 16 * 1024;
const MOST_PARTS_SHOWN = 20;

/** Any other body is hidden: chat and keypad digits come in more types than could be listed. */
const SHOWN_TYPES = new Set([
  "application/auth-policy+xml",
  "application/conference-info+xml",
  "application/cpim-pidf+xml",
  "application/cpl+xml",
  "application/dialog-info+xml",
  "application/media_control+xml",
  "application/pidf+xml",
  "application/reginfo+xml",
  "application/resource-lists+xml",
  "application/rlmi+xml",
  "application/sdp",
  "application/simple-message-summary",
  "application/vnd.moim.command+json",
  "application/watcherinfo+xml",
  "application/xpidf+xml",
  "message/sipfrag",
]);

const HEADER = /^([\w.!%*+`'~-]+)[ \t]*:/;
const CREDENTIALS = /^(?:proxy-)?(?:authorization|authentication-info)$/;

/** A name in a URI may be spelled with escapes (RFC 3261 §19.1.4), and in a header with space around it. */
const PIN = /((?:;|%3B)\s*(?:p|%[57]0)(?:i|%[46]9)(?:n|%[46]E)\s*(?:=|%3D)\s*)[^\s;&>"]+/gi;
/** The keys of RFC 4566 §5.12, RFC 4567 and RFC 4568, however they are spaced. */
const SDP_KEY = /^(\s*k\s*=|\s*a\s*=\s*(?:key-mgmt|ice-pwd)\s*:|\s*a\s*=\s*crypto\s*:\s*\d+\s+\w+\s+(?:inline:)?).*/i;

/** One line of anything that a message holds, fit to be shown. */
export function censored(line: string): string {
  const kept = line.replace(PIN, `$1${HIDDEN}`).replace(SDP_KEY, `$1${HIDDEN}`);
  return printable(redactText(kept).replaceAll("\t", "  "));
}

/** Our Record-Route lets its holder send into the dialog. The mark still shows whether a phone sends it back whole. */
function withoutRouteTokens(line: string): string {
  return line.replace(
    /(?<=sips?:(?:[\da-f]{2}~)?)[\w-]{32,}(?=@)/gi,
    (token) => `[hidden-${hash("sha256", token).slice(0, 6)}]`,
  );
}

function headerLine(line: string, method: string): string {
  const [start = "", spelled = ""] = HEADER.exec(line) ?? [];
  const name = spelled.toLowerCase();
  if (name === "route" || name === "record-route") return withoutRouteTokens(line);
  if (method === "MESSAGE" && (name === "subject" || name === "s")) return `${start} ${HIDDEN}`;
  if (!CREDENTIALS.test(name)) return line;
  if (name.endsWith("authorization") && !/^\s*Digest\s/i.test(line.slice(start.length))) return `${start} ${HIDDEN}`;
  return line.replace(/\b(response|rspauth)\s*=\s*("[^"]*"?|[^\s,]*)/gi, `$1="${HIDDEN}"`);
}

/** A cut may fall inside a secret, whose pattern would then miss it, so the last word goes too. */
function textOf(data: Buffer): string {
  if (data.length <= LONGEST_SHOWN) return data.toString(isUtf8(data) ? "utf8" : "latin1");
  const text = data.toString("utf8", 0, LONGEST_SHOWN);
  const kept = text.slice(0, Math.max(text.lastIndexOf(" "), text.lastIndexOf("\n"), 0));
  return `${kept}\n[cut short: ${data.length} bytes in all]`;
}

/** Folded lines are joined, since a fold may part a secret from its name. */
function headLines(head: string, method: string): string[] {
  const [first = "", ...rest] = head
    .trim()
    .replace(/\r?\n[ \t]+/g, " ")
    .split(/\r?\n/);
  const isUnsafe = (line: string): boolean => !HEADER.test(line) && !line.startsWith("[cut short:");
  // Without the empty line before it, a body is read as headers.
  const stray = rest.findIndex(isUnsafe);
  const headers = (stray < 0 ? rest : rest.slice(0, stray)).map((line) => headerLine(line, method));
  const start = /;lr\b/i.test(first) ? withoutRouteTokens(first) : first;
  return [start, ...headers, ...(stray < 0 ? [] : [`[hidden from line ${stray + 2}, which is not a header]`])];
}

export function mediaTypeOf(headers: Headers): string {
  return (headers.get("content-type") ?? "").split(";", 1)[0]?.replace(/\s/g, "").toLowerCase() ?? "";
}

function partLines(headers: Headers, body: Buffer): string[] | undefined {
  const boundary = unquote(parseParameterized(headers.get("content-type") ?? "")?.parameters.get("boundary") ?? "");
  const parts = splitMultipart(body, boundary);
  if (!parts.ok) return undefined;
  const lines: string[] = [];
  let [shown, bytes] = [0, 0];
  for (const part of parts.value) {
    if (shown === MOST_PARTS_SHOWN || bytes > LONGEST_SHOWN) break;
    const head = Buffer.from(part.headers.toString());
    lines.push(...headLines(`--${boundary}\n${textOf(head)}`, "MESSAGE"), "", ...bodyLines(part.headers, part.body));
    shown++;
    bytes += head.length + part.body.length;
  }
  return [...lines, shown < parts.value.length ? `[cut short: ${parts.value.length} parts in all]` : `--${boundary}--`];
}

function bodyLines(headers: Headers, body: Buffer): string[] {
  if (body.length === 0) return [];
  if (isEncoded(headers)) return [`[${body.length} encoded bytes]`];
  if (!SHOWN_TYPES.has(mediaTypeOf(headers))) return [`[hidden: ${body.length} bytes]`];
  // The patterns would miss a secret in UTF-16.
  return body.includes(0) ? [`[${body.length} binary bytes]`] : textOf(body).trimEnd().split(/\r?\n/);
}

function isEncoded(headers: Headers): boolean {
  return headers.list("content-encoding").some((coding) => coding.toLowerCase() !== "identity");
}

export function transcriptOf({ message: { data, method, parsed }, headers }: Sighting): string {
  const written = data.toString("latin1");
  if (parsed.kind === "noise" && !/^\s*SIP\//i.test(written)) return `[hidden: ${data.length} bytes]`;
  const start = Math.max(written.search(/[^\r\n]/), 0);
  const gap = /\n\r?\n/.exec(written.slice(start));
  const end = gap === null ? data.length : start + gap.index + gap[0].length;
  // What follows a message's stated length may be another, of any type.
  const known = parsed.kind === "request" ? parsed.request : parsed.kind === "response" ? parsed.response : undefined;
  const body = known?.body ?? data.subarray(end);
  const isMultipart = mediaTypeOf(headers).startsWith("multipart/") && !isEncoded(headers);
  const content = (isMultipart ? partLines(headers, body) : undefined) ?? bodyLines(headers, body);
  const head = headLines(textOf(data.subarray(start, end)), method);
  return [...head, ...(content.length > 0 ? ["", ...content] : [])].map(censored).join("\n");
}
