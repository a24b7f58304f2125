import type { Headers } from "./headers.ts";

export interface Request {
  readonly method: string;
  readonly uri: string;
  readonly headers: Headers;
  readonly body: Buffer;
}

export interface Response {
  readonly status: number;
  readonly reason: string;
  readonly headers: Headers;
  readonly body: Buffer;
}

export const NO_BODY: Buffer = Buffer.alloc(0);

const POOL_BYTES = 16 * 1024;
/** In UTF-8, for each UTF-16 unit. */
const MOST_BYTES = 3;

/** Messages are written here side by side, which saves measuring each one first. */
let pool = NO_BODY;
let used = 0;

function serialize(head: string, { headers, body }: Request | Response): Buffer {
  const ending = body.length === 0 ? "Content-Length: 0\r\n\r\n" : `Content-Length: ${body.length}\r\n\r\n`;
  const text = head + headers.toString() + ending;
  const room = MOST_BYTES * text.length + body.length;
  if (room > POOL_BYTES / 2) return Buffer.concat([Buffer.from(text), body]);
  if (used + room > pool.length) {
    pool = Buffer.allocUnsafeSlow(POOL_BYTES);
    used = 0;
  }
  const start = used;
  used += pool.write(text, start);
  if (body.length > 0) pool.set(body, used);
  used += body.length;
  return pool.subarray(start, used);
}

/** `via` goes above the request's own headers. */
export function serializeRequest(request: Request, via?: string): Buffer {
  const line = `${request.method} ${request.uri} SIP/2.0\r\n`;
  return serialize(via === undefined ? line : `${line}Via: ${via}\r\n`, request);
}

export function serializeResponse(response: Response): Buffer {
  return serialize(`SIP/2.0 ${response.status} ${response.reason}\r\n`, response);
}

/** The CSeq number of a request that we built or have checked. */
export function sequenceOf(request: Request): number {
  return Number.parseInt(request.headers.get("cseq") ?? "", 10);
}

export function isSuccess(status: number): boolean {
  return status >= 200 && status < 300;
}
