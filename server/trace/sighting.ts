import { hash } from "node:crypto";
import { Headers, parseAddress, type Observed, type ParsedRequest } from "../../sip/index.ts";

/** What filters and labels need of a message, read once for all traces. */
export interface Sighting {
  readonly message: Observed;
  /** Empty for what is no SIP message. */
  readonly headers: Headers;
  readonly request: ParsedRequest | undefined;
  readonly callId: string;
  /** The user parts of From and To, in lower case. */
  readonly from: string | undefined;
  readonly to: string | undefined;
}

function userIn(header: string | undefined): string | undefined {
  const address = parseAddress(header ?? "");
  return (address?.sip?.user ?? /^tel:([^;]+)/i.exec(address?.uri ?? "")?.[1])?.toLowerCase();
}

export function sightingOf(message: Observed): Sighting {
  const { parsed } = message;
  const request = parsed.kind === "request" ? parsed.request : undefined;
  const headers =
    request?.headers ??
    (parsed.kind === "response"
      ? parsed.response.headers
      : parsed.kind === "malformed"
        ? parsed.headers
        : new Headers());
  const callId = headers.get("call-id") ?? "";
  return { message, headers, request, callId, from: userIn(headers.get("from")), to: userIn(headers.get("to")) };
}

/** A key of fixed size, however much a sender wrote. */
export function keyOf(...parts: readonly (string | number | undefined)[]): string {
  return hash("sha1", parts.join("\n"), "base64");
}
