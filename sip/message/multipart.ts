import { failure, success, type Result } from "../result.ts";
import { decodeHead, parseHeaderLines, startOfBody } from "./head.ts";
import type { Headers } from "./headers.ts";

export interface Part {
  readonly headers: Headers;
  readonly body: Buffer;
}

const LF = 0x0a;
const CR = 0x0d;
/** RFC 2046 allows 70. Searching for a very long one can take quadratic time. */
const LONGEST_BOUNDARY = 256;

/** `data` opens with the line feed that ended its boundary line, so a part without headers needs no special case. */
function partOf(data: Buffer): Result<Part> {
  const found = startOfBody(data);
  const start = found < 0 ? data.length : found;
  const { headers, fault } = parseHeaderLines(decodeHead(data, 1, start).split("\n"));
  return fault === undefined ? success({ headers, body: data.subarray(start) }) : failure(`In a body part: ${fault}`);
}

/** The parts of a MIME multipart body (RFC 2046 §5.1.1), which may be binary. */
export function splitMultipart(data: Buffer, boundary: string): Result<Part[]> {
  if (boundary === "") return failure("The multipart Content-Type has no boundary");
  if (boundary.length > LONGEST_BOUNDARY) return failure("The multipart boundary is too long");
  const delimiter = Buffer.from(`--${boundary}`);
  const parts: Part[] = [];
  let start = -1;
  for (let at = data.indexOf(delimiter); at >= 0; at = data.indexOf(delimiter, at + delimiter.length)) {
    if (at > 0 && data[at - 1] !== LF) continue;
    const lineFeed = data.indexOf(LF, at);
    const rest = data.toString("latin1", at + delimiter.length, lineFeed < 0 ? data.length : lineFeed).trim();
    if (rest !== "" && rest !== "--") continue;
    if (start >= 0) {
      const part = partOf(data.subarray(start, Math.max(start, at - (data[at - 2] === CR ? 2 : 1))));
      if (!part.ok) return part;
      parts.push(part.value);
    }
    if (rest === "--") return success(parts);
    start = lineFeed;
  }
  return failure("The multipart body has no closing boundary");
}

/** A multipart body. The boundary must be one that no author of a part can know. */
export function joinMultipart(parts: readonly Part[], boundary: string): Buffer {
  const pieces = parts.flatMap(({ headers, body }, index) => [
    Buffer.from(`${index === 0 ? "" : "\r\n"}--${boundary}\r\n${headers.toString()}\r\n`),
    body,
  ]);
  return Buffer.concat([...pieces, Buffer.from(`\r\n--${boundary}--\r\n`)]);
}
