import { isUtf8 } from "node:buffer";
import { isToken } from "./grammar.ts";
import { Headers } from "./headers.ts";

const LF = 0x0a;
const CR = 0x0d;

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
function withoutBlanks(text: string): string {
  let [start, end] = [0, text.length];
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
