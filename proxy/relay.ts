import { isSecure, parseAddress, parseSipUri, Refusal } from "../sip/index.ts";
import type { Endpoint, Flow, Headers, ParsedRequest, Peer, Request, ServerTransaction } from "../sip/index.ts";
import { isNearby } from "./addresses.ts";
import type { Anchors } from "./anchor/anchors.ts";
import type { Onward } from "./anchor/call.ts";
import { forUpstream } from "./best-response.ts";
import { Branch } from "./branch.ts";
import type { Calls, KnownDialog } from "./calls/calls.ts";
import type { Closings } from "./closings.ts";
import { presentPeer } from "./devices.ts";
import { forNextHop } from "./dialog-end.ts";
import { forwardFor, onwardCopy, refuseToProxy } from "./forwarding.ts";
import { ownRoutesOf } from "./own-routes.ts";
import type { Ends, RouteTokens } from "./route-token.ts";
import type { Exchange } from "./routing/exchange.ts";
import { reachOf } from "./routing/outward.ts";
import type { Trunk } from "./routing/trunks.ts";
import { refuseTransfer } from "./transfer-policy.ts";
import { attemptOn, shifted } from "./trunk-challenge.ts";

export interface RelayOptions {
  readonly endpoint: Endpoint;
  readonly exchange: Exchange;
  readonly tokens: RouteTokens;
  readonly anchors: Anchors;
  readonly calls: Calls;
  readonly closings: Closings;
  readonly removeCredentials: (headers: Headers) => void;
}

/** A request that may go on, as it will. */
export interface Routed extends KnownDialog {
  readonly request: Request;
  readonly ends: Ends;
  /** Absent when the request's own route and target say where it goes. */
  readonly receiver: Peer | undefined;
  /** It came from the address of the end that it claims to be from. Either end could write the other's requests. */
  readonly genuine: boolean;
}

/** Nobody takes these for a new call or message, whatever their target. */
const ONLY_IN_DIALOGS = new Set(["ACK", "BYE", "UPDATE", "INFO", "PRACK", "NOTIFY", "SUBSCRIBE"]);

/** An anchored call has ended, or could not be resumed after a restart. Its BYE and the NOTIFYs of a transfer still pass. */
function refuseWithoutMedia(request: Request): Refusal | undefined {
  const continues = request.method === "INVITE" || request.method === "UPDATE";
  return continues ? new Refusal(481, "The call's media has ended") : undefined;
}

/** Whether a far end's next hop is of use from here: not behind its NAT, not in our own network, and no less secure. */
function isWorthFollowing({ uri, headers }: Request, flow: Flow): boolean {
  const [route] = headers.list("route");
  const hop = route === undefined ? parseSipUri(uri) : parseAddress(route)?.sip;
  if (hop === undefined || (route !== undefined && !hop.parameters.has("lr"))) return false;
  const host = hop.parameters.get("maddr") ?? hop.host;
  if (/\.invalid\.?$/i.test(host) || (isNearby(host) && !isNearby(flow.address))) return false;
  return !isSecure(flow) || hop.scheme === "sips" || hop.parameters.get("transport")?.toLowerCase() === "tls";
}

/** The address that a request came from, as the transport layer wrote it in the top Via (RFC 3261 §18.2.1). */
function sourceOf({ headers, via }: ParsedRequest): string {
  const unquoted = (headers.list("via")[0] ?? "").replace(/"(?:\\.|[^"\\])*"/g, "");
  return /;received=([^;]+)/i.exec(unquoted)?.[1] ?? via.host;
}

/** Passes on the requests within dialogs that we record-routed (RFC 3261 §16.4, §16.12). */
export class Relay {
  readonly #options: RelayOptions;

  constructor(options: RelayOptions) {
    this.#options = options;
  }

  /** False if the request is in no such dialog. */
  request(transaction: ServerTransaction): boolean {
    const routed = this.route(transaction.request);
    if (routed instanceof Refusal) transaction.refuse(routed);
    else if (routed !== undefined) this.#forward(transaction, routed);
    return routed !== undefined;
  }

  ack(ack: ParsedRequest): void {
    const routed = this.route(ack);
    if (routed === undefined || routed instanceof Refusal) return;
    const { endpoint, anchors } = this.#options;
    const { ends, receiver } = routed;
    const request = this.#numbered(routed, false);
    const anchored = ends.anchor === undefined ? undefined : anchors.find(ends.anchor);
    if (anchored === undefined) endpoint.ack(request, receiver);
    else anchored.ack(request, ends.dialledOut, (swapped) => endpoint.ack(swapped, receiver));
  }

  /** Where a request goes, or why it may not. Nothing if none of its routes has a token for its dialog. */
  route(original: ParsedRequest): Routed | Refusal | undefined {
    const { exchange, tokens, calls, removeCredentials } = this.#options;
    const routes = ownRoutesOf(original, exchange.domain, tokens);
    if (routes === undefined) return undefined;
    const { ends, own } = routes;
    const sender = ends.sender.user;
    if (sender !== undefined && original.method !== "BYE" && !exchange.exists(sender)) return undefined;
    const known = calls.dialogOf(ends, original);
    if (known === undefined) return new Refusal(481);
    const refusal =
      refuseToProxy(original) ??
      refuseTransfer(exchange, original, sender) ??
      this.#refuseTarget(original.method, routes.uri, ends, known);
    if (refusal !== undefined) return refusal;

    // What lies beyond us would send the request, and a trunk's credentials, wherever its sender had written.
    const uri = (ends.receiver.user === undefined ? known.end?.target : undefined) ?? routes.uri;
    const request = onwardCopy(original, removeCredentials, uri);
    request.headers.remove("route");
    for (const route of known.end?.routes ?? routes.further) request.headers.add("Route", route);
    // The first NOTIFY gives the subscriber its route set (RFC 6665 §4.3).
    if (request.method === "NOTIFY") for (const route of own) request.headers.prepend("Record-Route", route);
    const { end, call } = known;
    const genuine = sourceOf(original) === ends.sender.flow.address;
    const receiver = this.#receiver(ends, request, genuine);
    return { end, call, request: forNextHop(shifted(request, ends.shift)), ends, receiver, genuine };
  }

  #forward(transaction: ServerTransaction, routed: Routed): void {
    const { endpoint, anchors } = this.#options;
    const { request, ends, receiver, call, genuine } = routed;
    const anchored = ends.anchor === undefined ? undefined : anchors.find(ends.anchor);
    const refusal = ends.anchor !== undefined && anchored === undefined ? refuseWithoutMedia(request) : undefined;
    if (refusal !== undefined) return transaction.refuse(refusal);
    // Whatever its answer, the sender has left (RFC 3261 §15.1.1).
    if (request.method === "BYE") call?.end();
    const onward: Onward = (rewrite) =>
      attemptOn(endpoint, receiver, this.#trunkOf(routed), (again) => rewrite(this.#numbered(routed, again)));
    const attempts = [anchored?.request(request, ends.dialledOut, onward) ?? onward((copy) => copy)].values();
    forwardFor(this.#options, transaction, (upstream) => {
      return new Branch(endpoint, request, attempts, (reply) => {
        const trusted = genuine || ends.sender.user !== undefined;
        if (reply.status >= 200 && trusted) call?.exchanged(request, ends.dialledOut, reply);
        upstream(forUpstream(request, reply));
      });
    });
  }

  /** Credentials go only with a route and a target that the trunk itself gave. */
  #trunkOf({ ends, end }: Routed): Trunk | undefined {
    const trunk = this.#options.exchange.trunks.find(({ id }) => id === ends.trunk);
    return trunk === undefined || end !== undefined ? trunk : { ...trunk, credentials: undefined };
  }

  #numbered({ request, ends, call }: Routed, again: boolean): Request {
    if (ends.trunk === undefined) return request;
    // Before the answer, only a BYE can take a further number without putting the sender's next out of order.
    return call?.numbering.number(request, again) ?? shifted(request, again && request.method === "BYE" ? 1 : 0);
  }

  /** A gateway dials the user part of whatever we send it. */
  #refuseTarget(method: string, uri: string, { sender, receiver }: Ends, { end }: KnownDialog): Refusal | undefined {
    if (receiver.user !== undefined || ONLY_IN_DIALOGS.has(method)) return undefined;
    if (end !== undefined && parseSipUri(uri)?.user === parseSipUri(end.target)?.user) return undefined;
    if (sender.user !== undefined && this.#options.exchange.mayCallOut(sender.user)) return undefined;
    return new Refusal(403, "The request is not addressed to the other end of this call");
  }

  /**
   * Another domain's proxy need not stay on the path, but only one who may call outside has us send elsewhere.
   * The far end wrote the target, so one that a gateway could take for a new call goes only to the far end.
   */
  #receiver({ sender, receiver, trunk, dialledOut }: Ends, request: Request, genuine: boolean): Peer | undefined {
    const { exchange } = this.#options;
    const { method, uri } = request;
    if (receiver.user !== undefined) return presentPeer(exchange.bindings, receiver, uri);
    const allowed = genuine && sender.user !== undefined && exchange.mayCallOut(sender.user);
    const free = allowed && dialledOut && trunk === undefined && isWorthFollowing(request, receiver.flow);
    return free && (ONLY_IN_DIALOGS.has(method) || reachOf(exchange, uri) !== "toll") ? undefined : receiver;
  }
}
