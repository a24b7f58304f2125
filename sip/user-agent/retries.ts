import { parseAddress, type Address } from "../message/address.ts";
import { parseSeconds } from "../message/grammar.ts";
import type { Field } from "../message/headers.ts";
import { sequenceOf, type Request } from "../message/message.ts";
import { parseSipUri, sameUri, withoutHeaders } from "../message/uri.ts";
import type { Reply, Send } from "../transaction/outgoing-request.ts";

const MOST_TARGETS = 8;
const MOST_LENGTHENINGS = 3;
/** 305 and 380 name no new place for the callee. */
const REDIRECTS = [300, 301, 302];
/** A URI is someone else's text, so it may set only these (RFC 3261 §19.1.5). */
const EMBEDDABLE = ["Accept-Contact", "Reject-Contact", "Request-Disposition", "Priority", "Replaces", "Subject"];

export function embeddedFields(uri: string): Field[] {
  const headers = parseSipUri(uri)?.headers;
  return EMBEDDABLE.flatMap((name): Field[] => {
    const value = headers?.get(name.toLowerCase());
    return value === undefined ? [] : [[name, value]];
  });
}

/** Sends whatever `next` makes of each failure. All attempts share their headers, so that CSeq is the last sent. */
function retry(
  first: Send,
  request: Request,
  onReply: (reply: Reply) => void,
  next: (failure: Reply) => Send | undefined,
): ReturnType<Send> {
  let cancelled = false;
  const receive = (reply: Reply): void => {
    const send = reply.status >= 300 && !cancelled ? next(reply) : undefined;
    if (send === undefined) return onReply(reply);
    request.headers.set("CSeq", `${sequenceOf(request) + 1} ${request.method}`);
    attempt = send(request, receive);
  };
  let attempt = first(request, receive);
  return {
    cancel(fields): void {
      cancelled = true;
      attempt.cancel(fields);
    },
  };
}

/** Takes the minimum that a 423 (RFC 3261 §10.2.8) or a 422 (RFC 4028 §7.4) states. */
function lengthen({ headers }: Request, reply: Reply): boolean {
  if (reply.status !== 422 && reply.status !== 423) return false;
  const [stated, asked] = reply.status === 422 ? ["min-se", "Session-Expires"] : ["min-expires", "Expires"];
  const minimum = parseSeconds(reply.headers.get(stated)?.split(";")[0]?.trim()) ?? 0;
  const interval = Number(headers.get(asked.toLowerCase()));
  if (!(interval > 0 && minimum > interval)) return false;
  headers.set(asked, String(minimum));
  if (reply.status === 422) headers.set("Min-SE", String(minimum));
  return true;
}

export function withLongerIntervals(send: Send): Send {
  return (request, onReply) => {
    let tries = 0;
    return retry(send, request, onReply, (reply) =>
      tries++ < MOST_LENGTHENINGS && lengthen(request, reply) ? send : undefined,
    );
  };
}

function contactsByPriority({ headers }: Reply): Address[] {
  const q = ({ parameters }: Address): number => Number(parameters.get("q") ?? 1) || 0;
  return headers
    .list("contact")
    .flatMap((value) => parseAddress(value) ?? [])
    .sort((a, b) => q(b) - q(a));
}

/** Tries the contacts of each 3xx in turn, and none twice (RFC 3261 §8.1.3.4). `sendTo` chooses the way to one. */
export function withRedirects(send: Send, sendTo: (uri: string) => Send): Send {
  return (request, onReply) => {
    const tried = [request.uri];
    const original = request.headers.clone();
    let untried: Address[] = [];
    const usable = ({ uri }: Address): boolean =>
      (!/^sips:/i.test(request.uri) || /^sips:/i.test(uri)) && !tried.some((old) => sameUri(old, withoutHeaders(uri)));

    return retry(send, request, onReply, (reply) => {
      if (REDIRECTS.includes(reply.status)) untried = [...contactsByPriority(reply), ...untried];
      const contact = untried.find(usable);
      if (contact === undefined || reply.status >= 600 || tried.length > MOST_TARGETS) return undefined;
      const uri = withoutHeaders(contact.uri);
      tried.push(uri);
      for (const name of EMBEDDABLE) request.headers.takeFrom(original, name.toLowerCase());
      for (const [name, value] of embeddedFields(contact.uri)) {
        if (name.endsWith("-Contact")) request.headers.add(name, value);
        else request.headers.set(name, value);
      }
      return (again, receive) => sendTo(uri)({ ...again, uri }, receive);
    });
  };
}
