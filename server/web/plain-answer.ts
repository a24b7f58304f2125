// Responses in the API's own form, for what is answered without the site.
import type { ServerResponse } from "node:http";
import { SECURITY_HEADERS } from "./security-headers.ts";

export interface Answer {
  readonly status: number;
  readonly body: string;
  readonly headers?: Readonly<Record<string, string>>;
}

export function refusal(status: number, error: string, headers?: Answer["headers"]): Answer {
  return { status, body: JSON.stringify({ error }), headers };
}

export function unavailable(why: string): Answer {
  return refusal(503, why, { "retry-after": "5" });
}

export function sendAnswer(response: ServerResponse, { status, body, headers }: Answer): void {
  response
    .writeHead(status, {
      "content-type": "application/json; charset=utf-8",
      "content-length": Buffer.byteLength(body),
      "cache-control": "no-store",
      ...SECURITY_HEADERS,
      ...headers,
    })
    .end(body);
}
