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

function serialize(head: string, { headers, body }: Request | Response): Buffer {
  const text = `${head}${headers.toString()}Content-Length: ${body.length}\r\n\r\n`;
  const length = Buffer.byteLength(text);
  const data = Buffer.allocUnsafe(length + body.length);
  data.write(text);
  data.set(body, length);
  return data;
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
