import { quote } from "./grammar.ts";
import { headerName } from "./header-names.ts";
import { Headers, type Field } from "./headers.ts";
import { NO_BODY, type Response } from "./message.ts";

const REASONS: Readonly<Record<number, string>> = {
  100: "Trying",
  180: "Ringing",
  181: "Call Is Being Forwarded",
  182: "Queued",
  183: "Session Progress",
  200: "OK",
  202: "Accepted",
  300: "Multiple Choices",
  301: "Moved Permanently",
  302: "Moved Temporarily",
  305: "Use Proxy",
  380: "Alternative Service",
  400: "Bad Request",
  401: "Unauthorized",
  402: "Payment Required",
  403: "Forbidden",
  404: "Not Found",
  405: "Method Not Allowed",
  406: "Not Acceptable",
  407: "Proxy Authentication Required",
  408: "Request Timeout",
  410: "Gone",
  412: "Conditional Request Failed",
  413: "Request Entity Too Large",
  414: "Request-URI Too Long",
  415: "Unsupported Media Type",
  416: "Unsupported URI Scheme",
  420: "Bad Extension",
  421: "Extension Required",
  422: "Session Interval Too Small",
  423: "Interval Too Brief",
  430: "Flow Failed",
  439: "First Hop Lacks Outbound Support",
  440: "Max-Breadth Exceeded",
  480: "Temporarily Unavailable",
  481: "Call/Transaction Does Not Exist",
  482: "Loop Detected",
  483: "Too Many Hops",
  484: "Address Incomplete",
  485: "Ambiguous",
  486: "Busy Here",
  487: "Request Terminated",
  488: "Not Acceptable Here",
  489: "Bad Event",
  491: "Request Pending",
  493: "Undecipherable",
  500: "Server Internal Error",
  501: "Not Implemented",
  502: "Bad Gateway",
  503: "Service Unavailable",
  504: "Server Time-out",
  505: "Version Not Supported",
  513: "Message Too Large",
  600: "Busy Everywhere",
  603: "Decline",
  604: "Does Not Exist Anywhere",
  606: "Not Acceptable",
};

const LONGEST_CAUSE = 200;
const VIA = headerName("Via");
const FROM = headerName("From");
const TO = headerName("To");
const CALL_ID = headerName("Call-ID");
const CSEQ = headerName("CSeq");

export function reasonOf(status: number): string {
  return REASONS[status] ?? "Unknown";
}

/** Why a request cannot be served, and the response that says so. */
export class Refusal {
  readonly status: number;
  readonly cause: string | undefined;
  readonly fields: readonly Field[];

  constructor(status: number, cause?: string, fields: readonly Field[] = []) {
    this.status = status;
    this.cause = cause?.slice(0, LONGEST_CAUSE);
    this.fields = fields;
  }
}

/** For a change that could not be committed. */
export const NOT_STORED = new Refusal(503, "The change could not be stored", [["Retry-After", "5"]]);

/** A response with the headers that RFC 3261 §8.2.6.2 copies. `tag` is added to To. */
export function responseTo(
  request: Headers,
  status: number,
  tag?: string,
  fields: readonly Field[] = [],
  body: Buffer = NO_BODY,
): Response {
  const headers = new Headers().copy(request, VIA).copy(request, FROM);
  const to = tag === undefined ? undefined : request.get("to");
  // The stray semicolon that we let through at the end of a header would be an error in the middle.
  if (to !== undefined) headers.add("To", to.at(-1) === ";" ? `${to}tag=${tag}` : `${to};tag=${tag}`);
  else headers.copy(request, TO);
  headers.copy(request, CALL_ID).copy(request, CSEQ);
  const timestamp = status === 100 ? request.get("timestamp") : undefined;
  if (timestamp !== undefined) headers.add("Timestamp", timestamp);
  return { status, reason: reasonOf(status), headers: headers.addAll(fields), body };
}

/** The cause goes in a Warning; a 400 has it as its reason phrase too (§21.4.1), where phones show it. */
export function refusalTo(request: Headers, { status, cause, fields }: Refusal, tag?: string): Response {
  const response = responseTo(request, status, tag, fields);
  if (cause === undefined) return response;
  response.headers.add("Warning", `399 moim ${quote(cause)}`);
  if (status !== 400) return response;
  return { ...response, reason: cause.replace(/[^\w ;/?:@&=+$,.!~*'()-]+/g, " ").trim() };
}
