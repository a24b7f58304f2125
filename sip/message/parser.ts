import { parseAddress, type Address } from "./address.ts";
import { parseCSeq, type CSeq } from "./cseq.ts";
import { isToken, parseSeconds } from "./grammar.ts";
import { readAnyHead, readUsualHead } from "./head.ts";
import { SINGLE_NAMES } from "./header-names.ts";
import type { Headers } from "./headers.ts";
import { NO_BODY, type Request, type Response } from "./message.ts";
import { Refusal } from "./response.ts";
import { mendTo, mendUri } from "./stray-bracket.ts";
import { isUri, parseSipUri, type SipUri } from "./uri.ts";
import { parseTopVia, type Via } from "./via.ts";

export interface ParsedRequest extends Request {
  /** The Request-URI; absent when it has another scheme. */
  readonly target: SipUri | undefined;
  /** The topmost. */
  readonly via: Via;
  readonly from: Address;
  readonly to: Address;
  readonly callId: string;
  readonly cseq: CSeq;
  /** Without `*`. */
  readonly contacts: readonly Address[];
  readonly maxForwards: number | undefined;
}

export interface ParsedResponse extends Response {
  readonly via: Via;
  readonly cseq: CSeq;
}

export type Parsed =
  | { readonly kind: "request"; readonly request: ParsedRequest }
  | { readonly kind: "response"; readonly response: ParsedResponse }
  /** A request that cannot be served, with what could be read of it. */
  | { readonly kind: "malformed"; readonly method: string; readonly headers: Headers; readonly refusal: Refusal }
  /** Nothing that can be answered. */
  | { readonly kind: "noise"; readonly cause: string };

const REQUEST_LINE = /^([^ ]+) ([^ ]+) SIP\/(\d+\.\d+)$/i;
const STATUS_LINE = /^SIP\/2\.0 +([1-6]\d\d)(?: ([^\r]*))?$/i;

const NOT_IN_CALL_ID = /[\s\p{Cc}]/u;
const RESPONSE_START = /^SIP\//i;
const USUAL_OK = "SIP/2.0 200 OK";

/** The body as Content-Length delimits it; in a datagram, anything after that is dropped (RFC 3261 §18.3). */
function bodyOf(data: Buffer, start: number, headers: Headers): Buffer | string {
  if (start < 0) return "No empty line after the headers";
  const stated = headers.get("content-length");
  const length = stated === undefined ? data.length - start : parseSeconds(stated);
  if (length === undefined) return "Malformed Content-Length header";
  if (start + length > data.length) return "The body is shorter than Content-Length";
  return length === 0 ? NO_BODY : data.subarray(start, start + length);
}

function differ(headers: Headers, name: string): boolean {
  return new Set(headers.lines(name.toLowerCase())).size > 1;
}

/** What both kinds of message must have, or what is wrong with it. */
function coreOf(headers: Headers): { via: Via; cseq: CSeq } | string {
  const topVia = headers.get("via");
  if (!topVia) return "Missing Via header";
  if (!headers.get("from")) return "Missing From header";
  if (!headers.get("to")) return "Missing To header";
  if (!headers.get("call-id")) return "Missing Call-ID header";
  const sequence = headers.get("cseq");
  if (!sequence) return "Missing CSeq header";
  const repeated = headers.repeatsSingle() ? SINGLE_NAMES.find((name) => differ(headers, name)) : undefined;
  if (repeated !== undefined) return `More than one ${repeated} header`;
  const via = parseTopVia(topVia);
  if (via === undefined) return "Malformed Via header";
  const cseq = parseCSeq(sequence);
  if (cseq === undefined) return "Malformed CSeq header";
  return cseq.number < 2 ** 32 ? { via, cseq } : "CSeq number out of range";
}

function requestOf(method: string, uri: string, headers: Headers, body: Buffer): ParsedRequest | string {
  const target = parseSipUri(uri);
  if (target === undefined && !isUri(uri)) return "Malformed Request-URI";
  if (target !== undefined && target.headers.size > 0) return "Headers are not allowed in the Request-URI";
  const core = coreOf(headers);
  if (typeof core === "string") return core;
  if (core.cseq.method !== method) return "CSeq method differs from the request method";
  const from = parseAddress(headers.get("from") ?? "");
  if (from === undefined) return "Malformed From header";
  mendTo(headers);
  const to = parseAddress(headers.get("to") ?? "");
  if (to === undefined) return "Malformed To header";
  const callId = headers.get("call-id") ?? "";
  if (NOT_IN_CALL_ID.test(callId)) return "Malformed Call-ID header";
  const hops = headers.get("max-forwards");
  const maxForwards = parseSeconds(hops);
  if (hops !== undefined && (maxForwards === undefined || maxForwards > 255)) return "Malformed Max-Forwards header";
  const contacts: Address[] = [];
  for (const value of headers.list("contact")) {
    if (value === "*" && method === "REGISTER") continue;
    const contact = parseAddress(value);
    if (contact === undefined) return "Malformed Contact header";
    contacts.push(contact);
  }
  return {
    method: core.cseq.method,
    uri,
    headers,
    body,
    target,
    via: core.via,
    from,
    to,
    callId,
    cseq: core.cseq,
    contacts,
    maxForwards,
  };
}

function parseResponse(line: string, headers: Headers, body: Buffer | string): Parsed {
  let status = 200;
  let reason = "OK";
  if (line !== USUAL_OK) {
    const match = STATUS_LINE.exec(line);
    if (match === null) return { kind: "noise", cause: "Malformed status line" };
    status = Number(match[1]);
    reason = match[2] ?? "";
  }
  if (typeof body === "string") return { kind: "noise", cause: body };
  const core = coreOf(headers);
  if (typeof core === "string") return { kind: "noise", cause: core };
  return {
    kind: "response",
    response: { status, reason, headers, body, via: core.via, cseq: core.cseq },
  };
}

function parseRequest(line: string, headers: Headers, body: Buffer | string): ParsedRequest | Refusal {
  const match = REQUEST_LINE.exec(line);
  const method = match?.[1] ?? "";
  if (match === null || !isToken(method)) return new Refusal(400, "Malformed request line");
  if (match[3] !== "2.0") return new Refusal(505, "Only SIP/2.0 is spoken here");
  const request = typeof body === "string" ? body : requestOf(method, mendUri(match[2] ?? ""), headers, body);
  return typeof request === "string" ? new Refusal(400, request) : request;
}

/** Reads one datagram or framed message. `known` is a fault that the transport has already found. Never throws. */
export function parseMessage(data: Buffer, known?: Refusal): Parsed {
  const { startLine: line, headers, fault, bodyStart } = readUsualHead(data) ?? readAnyHead(data);
  const body = known?.cause ?? fault ?? bodyOf(data, bodyStart, headers);
  if (RESPONSE_START.test(line)) return parseResponse(line, headers, body);

  const request = known ?? parseRequest(line, headers, body);
  if (!(request instanceof Refusal)) return { kind: "request", request };
  if (headers.get("via") === undefined && headers.get("cseq") === undefined) {
    return { kind: "noise", cause: "Not a SIP message" };
  }
  return { kind: "malformed", method: line.split(" ", 1)[0] ?? "", headers, refusal: request };
}
