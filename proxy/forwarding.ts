import { isSuccess, isWebSocket, Refusal, refuseUnsupported } from "../sip/index.ts";
import type { Cancellable, Endpoint, Field, Flow, Headers, ParsedRequest, Reply, Request } from "../sip/index.ts";
import type { ServerTransaction } from "../sip/index.ts";
import type { Closings } from "./closings.ts";

/** Phones show these in place of From or To, and we vouch for none that a user wrote. */
const ASSERTED_IDENTITIES = ["p-asserted-identity", "p-preferred-identity", "remote-party-id"];

/** The checks that a proxy makes before it asks who is calling (RFC 3261 §16.3). */
export function refuseToProxy({ maxForwards, headers }: ParsedRequest): Refusal | undefined {
  return maxForwards === 0 ? new Refusal(483) : refuseUnsupported(headers, "proxy-require", ["pref"]);
}

export function removeAssertedIdentities(headers: Headers): void {
  for (const key of ASSERTED_IDENTITIES) headers.remove(key);
}

/** A copy to send on (§16.6, steps 1 and 3). */
export function onwardCopy(
  request: ParsedRequest,
  removeCredentials: (headers: Headers) => void,
  uri = request.uri,
): Request {
  const { method, body, maxForwards } = request;
  const headers = request.headers.clone().set("Max-Forwards", String(maxForwards === undefined ? 70 : maxForwards - 1));
  removeCredentials(headers);
  removeAssertedIdentities(headers);
  return { method, uri, headers, body };
}

function prepareForSender({ headers }: Reply, cseq: string): void {
  removeAssertedIdentities(headers);
  // Answering a trunk's challenge has raised it.
  if (headers.get("cseq") !== cseq) headers.set("CSeq", cseq);
}

/** For the 2xx responses that follow the answer to an INVITE. It lingers for 32 s, and so holds no more than it needs. */
export function passingBack(endpoint: Endpoint, flow: Flow, cseq: string): (reply: Reply) => void {
  return (reply) => {
    prepareForSender(reply, cseq);
    endpoint.passBack(reply, flow);
  };
}

/** Ties what `start` sets going to the transaction: its replies go back, and the sender's CANCEL goes on. */
export function forwardFor<Sent extends Cancellable>(
  { endpoint, closings }: { readonly endpoint: Endpoint; readonly closings: Closings },
  transaction: ServerTransaction,
  start: (upstream: (reply: Reply) => void) => Sent,
): Sent {
  const { request, flow } = transaction;
  const invite = request.method === "INVITE";
  let stopWatching: (() => void) | undefined;
  if (invite) transaction.reply(100);
  const sent = start((reply) => {
    if (reply.status === 100) return;
    if (reply.status >= 200) {
      stopWatching?.();
      transaction.onCancel = undefined;
    }
    prepareForSender(reply, request.headers.get("cseq") ?? "");
    // Every 2xx goes back, also when the transaction has failed or is over (§16.7, steps 5 and 10).
    if (invite && transaction.answered && isSuccess(reply.status)) endpoint.passBack(reply, flow);
    else transaction.respond(reply);
  });
  transaction.onCancel = ({ headers }) => sent.cancel(headers.lines("reason").map((why): Field => ["Reason", why]));
  // A browser whose tab is closed sends no CANCEL, and no answer could reach it.
  if (invite && isWebSocket(flow) && !transaction.answered) stopWatching = closings.watch(flow, () => sent.cancel());
  return sent;
}
