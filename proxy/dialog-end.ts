import { Headers, parseAddress, parseSipUri, tagOf, withoutHeaders } from "../sip/index.ts";
import type { Field, Reply, Request } from "../sip/index.ts";

/** A proxied dialog as requests to one of its ends have it: enough to speak for the other end. */
export interface DialogEnd {
  readonly callId: string;
  readonly from: string;
  readonly to: string;
  /** The proxies between us and this end. */
  readonly routes: readonly string[];
  readonly target: string;
}

/** What an end says, or a proxy in front of it, when it has restarted or left. */
export const GONE: ReadonlySet<number> = new Set([404, 408, 410, 430, 480, 481, 604]);

export function tagIn({ headers }: Request | Reply, key: "from" | "to"): string | undefined {
  return tagOf(parseAddress(headers.get(key) ?? ""));
}

export function contactIn({ headers }: Request | Reply): string | undefined {
  const uri = parseAddress(headers.list("contact")[0] ?? "")?.uri;
  return uri !== undefined && parseSipUri(uri) !== undefined ? withoutHeaders(uri) : undefined;
}

/** What an INVITE, as it came, says of its caller's end. */
export type Opening = Omit<DialogEnd, "to">;

export function openingOf(invite: Request): Opening {
  const { headers } = invite;
  const from = headers.get("from") ?? "";
  const target = contactIn(invite) ?? parseAddress(from)?.uri ?? "";
  return { callId: headers.get("call-id") ?? "", from, routes: headers.list("record-route"), target };
}

/** What matters of an INVITE as it was sent on. */
export interface Departure {
  readonly uri: string;
  readonly recordRoutes: number;
}

export function departureOf({ uri, headers }: Request): Departure {
  return { uri, recordRoutes: headers.list("record-route").length };
}

/** The caller's end and the callee's (RFC 3261 §12.1). */
export function dialogEnds(
  { callId, from, routes, target }: Opening,
  sent: Departure,
  reply: Reply,
): [DialogEnd, DialogEnd] {
  const to = reply.headers.get("to") ?? "";
  const beyond = reply.headers.list("record-route").slice(0, -sent.recordRoutes);
  return [
    { callId, from: to, to: from, routes, target },
    { callId, from, to, routes: beyond.reverse(), target: contactIn(reply) ?? sent.uri },
  ];
}

/** A strict router expects to find itself in the Request-URI, and the target last among the routes (§16.6, step 6). */
export function forNextHop(request: Request): Request {
  if (request.headers.get("route") === undefined) return request;
  const [first, ...rest] = request.headers.list("route");
  const hop = parseAddress(first ?? "");
  if (hop?.sip === undefined || hop.sip.parameters.has("lr")) return request;
  const routes = [...rest, `<${request.uri}>`].map((route): Field => ["Route", route]);
  return { ...request, uri: withoutHeaders(hop.uri), headers: request.headers.clone().remove("route").addAll(routes) };
}

export function requestTo(end: DialogEnd, method: string, sequence: number, fields: readonly Field[] = []): Request {
  const headers = new Headers([
    ["Max-Forwards", "70"],
    ...end.routes.map((route): Field => ["Route", route]),
    ["From", end.from],
    ["To", end.to],
    ["Call-ID", end.callId],
    ["CSeq", `${sequence} ${method}`],
    ...fields,
  ]);
  return forNextHop({ method, uri: end.target, headers, body: Buffer.alloc(0) });
}
