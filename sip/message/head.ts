import { isUtf8 } from "node:buffer";
import { isToken } from "./grammar.ts";
import { commonNameAt, headerName, type HeaderName } from "./header-names.ts";
import { Headers, type Entry } from "./headers.ts";

const LF = 0x0a;
const CR = 0x0d;
const EMPTY_LINE = Buffer.from("\r\n\r\n");

/** Where the body starts: just past the first empty line, or -1. Lines may end in a bare LF. */
export function startOfBody(data: Buffer, from = 0): number {
  for (let at = data.indexOf(LF, from); at >= 0; at = data.indexOf(LF, at + 1)) {
    if (data[at + 1] === LF) return at + 2;
    if (data[at + 1] === CR && data[at + 2] === LF) return at + 3;
  }
  return -1;
}

/** Headers should be UTF-8, but old desk phones send names in ISO-8859-1. */
export function decodeHead(data: Buffer, start: number, end: number): string {
  const text = data.toString("utf8", start, end);
  return text.includes("\ufffd") && !isUtf8(data.subarray(start, end)) ? data.toString("latin1", start, end) : text;
}

function isBlank(code: number): boolean {
  return code === 0x20 || code === 0x09 || code === CR;
}

/** `trim` would also take a byte order mark or a no-break space, which are part of a value. */
function withoutBlanks(text: string, from = 0, to = text.length): string {
  let start = from;
  let end = to;
  while (start < end && isBlank(text.charCodeAt(start))) start++;
  while (end > start && isBlank(text.charCodeAt(end - 1))) end--;
  return text.slice(start, end);
}

export interface HeaderBlock {
  readonly headers: Headers;
  /** The first thing wrong. The other lines are still read, so that it can be answered. */
  readonly fault: string | undefined;
}

/** Reads header lines, joining folded ones (RFC 3261 §7.3.1). */
export function parseHeaderLines(lines: readonly string[], first = 0): HeaderBlock {
  const headers = new Headers();
  let fault: string | undefined;
  for (let at = first; at < lines.length; at++) {
    let line = withoutBlanks(lines[at] ?? "");
    for (let next = lines[at + 1]; next?.[0] === " " || next?.[0] === "\t"; next = lines[at + 1]) {
      line += ` ${withoutBlanks(next)}`;
      at++;
    }
    if (line === "") continue;
    const colon = line.indexOf(":");
    const name = withoutBlanks(line.slice(0, Math.max(colon, 0)));
    if (isToken(name)) headers.add(name, withoutBlanks(line.slice(colon + 1)));
    else fault ??= `Line ${at + 1} is not a header`;
  }
  return { headers, fault };
}

/** All that comes before a message's body. */
export interface Head extends HeaderBlock {
  readonly startLine: string;
  /** -1 if there is no empty line. */
  readonly bodyStart: number;
}

export function readAnyHead(data: Buffer): Head {
  let start = 0;
  while (data[start] === CR || data[start] === LF) start++;
  const bodyStart = startOfBody(data, start);
  const lines = decodeHead(data, start, bodyStart < 0 ? data.length : bodyStart).split("\n");
  const { headers, fault } = parseHeaderLines(lines, 1);
  return { headers, fault, startLine: lines[0]?.replace(/\r$/, "") ?? "", bodyStart };
}

/** Where the CRLF that ends a line is, or -1 if there is a bare CR or LF before it. */
function endOfLine(text: string, start: number): number {
  const end = text.indexOf("\r", start);
  return text.indexOf("\n", start) === end + 1 ? end : -1;
}

function otherNameIn(line: string): HeaderName | undefined {
  const spelling = line.slice(0, Math.max(line.indexOf(":"), 0));
  return isToken(spelling) ? headerName(spelling) : undefined;
}

/** Nothing unless each line is a whole header and ends in CRLF. */
export function readUsualHead(data: Buffer): Head | undefined {
  const emptyLine = data.indexOf(EMPTY_LINE);
  if (emptyLine < 0) return undefined;
  const text = decodeHead(data, 0, emptyLine + 2);
  let end = endOfLine(text, 0);
  if (end <= 0) return undefined;
  const startLine = text.slice(0, end);
  const entries: Entry[] = [];
  for (let start = end + 2; start < text.length; start = end + 2) {
    end = endOfLine(text, start);
    const name = end < 0 ? undefined : (commonNameAt(text, start) ?? otherNameIn(text.slice(start, end)));
    if (name === undefined) return undefined;
    entries.push({ key: name.key, name, value: withoutBlanks(text, start + name.label.length - 1, end) });
  }
  return { headers: Headers.of(entries), fault: undefined, startLine, bodyStart: emptyLine + EMPTY_LINE.length };
}
