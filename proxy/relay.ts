import { parseAddress, Refusal } from "../sip/index.ts";
import type { Endpoint, Headers, ParsedRequest, Peer, Request, ServerTransaction } from "../sip/index.ts";
import type { Anchors } from "./anchor/anchors.ts";
import type { Onward } from "./anchor/call.ts";
import { forUpstream } from "./best-response.ts";
import { Branch } from "./branch.ts";
import type { Calls } from "./calls/calls.ts";
import { presentPeer } from "./devices.ts";
import { forwardFor, onwardCopy, refuseToProxy } from "./forwarding.ts";
import type { Ends, RouteTokens } from "./route-token.ts";
import type { Exchange } from "./routing/exchange.ts";
import { reachOf } from "./routing/outward.ts";
import { refuseTransfer } from "./transfer-policy.ts";
import { attemptOn, shifted } from "./trunk-challenge.ts";

export interface RelayOptions {
  readonly endpoint: Endpoint;
  readonly exchange: Exchange;
  readonly tokens: RouteTokens;
  readonly anchors: Anchors;
  readonly calls: Calls;
  readonly removeCredentials: (headers: Headers) => void;
}

interface Routed {
  readonly request: Request;
  readonly ends: Ends;
  /** Absent when the request's own route and target say where it goes. */
  readonly receiver: Peer | undefined;
  /** Its target is the one that the dialog's outside end gave. */
  readonly pinned: boolean;
}

const MOST_OWN_ROUTES = 2;
/** Nobody takes these for a new call or message, whatever their target. */
const ONLY_IN_DIALOGS = new Set(["ACK", "BYE", "UPDATE", "INFO", "PRACK", "NOTIFY"]);

/** An anchored call has ended, or lost its media in a restart. Its BYE and the NOTIFYs of a transfer still pass. */
function refuseWithoutMedia(request: Request): Refusal | undefined {
  const continues = request.method === "INVITE" || request.method === "UPDATE";
  return continues ? new Refusal(481, "The call's media has ended") : undefined;
}

/** Passes on the requests within dialogs that we record-routed (RFC 3261 §16.4, §16.12). */
export class Relay {
  readonly #options: RelayOptions;

  constructor(options: RelayOptions) {
    this.#options = options;
  }

  /** False if the request is in no such dialog. */
  request(transaction: ServerTransaction): boolean {
    const { endpoint, exchange, anchors, calls } = this.#options;
    const routed = this.#route(transaction.request);
    if (routed === undefined) return false;
    const { request, ends, receiver } = routed;
    const call = ends.anchor === undefined ? undefined : anchors.find(ends.anchor);
    const refusal =
      (calls.admits(ends, request) ? undefined : new Refusal(481)) ??
      refuseToProxy(transaction.request) ??
      refuseTransfer(exchange, transaction.request, ends.sender.user) ??
      this.#refuseTarget(routed) ??
      (ends.anchor !== undefined && call === undefined ? refuseWithoutMedia(request) : undefined);
    if (refusal !== undefined) {
      transaction.refuse(refusal);
      return true;
    }
    const followed = calls.find(ends, request);
    // Whatever its answer, the sender has left (RFC 3261 §15.1.1).
    if (request.method === "BYE") followed?.end();
    const trunk = exchange.trunks.find(({ id }) => id === ends.trunk);
    // Only the last request of a dialog can take a further number without putting the sender's next out of order.
    const build = (again: boolean): Request => shifted(request, again && request.method === "BYE" ? 1 : 0);
    const onward: Onward = (rewrite) => attemptOn(endpoint, receiver, trunk, (again) => rewrite(build(again)));
    const attempts = [call?.request(request, ends.dialledOut, onward) ?? onward((copy) => copy)].values();
    forwardFor(endpoint, transaction, (upstream) => {
      return new Branch(endpoint, request, attempts, (reply) => {
        if (reply.status >= 200) followed?.exchanged(request, ends.dialledOut, reply);
        upstream(forUpstream(request, reply));
      });
    });
    return true;
  }

  ack(ack: ParsedRequest): void {
    const routed = ack.maxForwards === 0 ? undefined : this.#route(ack);
    if (routed === undefined || !this.#options.calls.admits(routed.ends, ack)) return;
    const { endpoint, anchors } = this.#options;
    const { request, ends, receiver } = routed;
    const call = ends.anchor === undefined ? undefined : anchors.find(ends.anchor);
    if (call === undefined) endpoint.ack(request, receiver);
    else call.ack(request, ends.dialledOut, (swapped) => endpoint.ack(swapped, receiver));
  }

  /** Takes our routes off a request, if one of them has a token for its dialog. */
  #route(original: ParsedRequest): Routed | undefined {
    const { exchange, tokens, removeCredentials } = this.#options;
    const routes = original.headers.list("route");
    let { uri } = original;
    const { target } = original;
    // A strict router has put our route in the Request-URI, and the target last among the routes.
    if (routes.length > 0 && target?.parameters.has("lr") === true && exchange.domain.includes(target)) {
      routes.unshift(`<${uri}>`);
      uri = parseAddress(routes.pop() ?? "")?.uri ?? uri;
    }
    const own: string[] = [];
    let ends: Ends | undefined;
    let pinned = false;
    for (const route of routes.slice(0, MOST_OWN_ROUTES + 1)) {
      const hop = parseAddress(route)?.sip;
      const verified = hop?.user === undefined ? undefined : tokens.verify(hop.user, original);
      // A second token is for the request's next pass through us.
      if (verified !== undefined && ends !== undefined) break;
      // The first route is ours even under a name that we do not know, as with an outbound proxy setting.
      if (verified === undefined && !exchange.domain.includes(hop) && (own.length > 0 || routes.length === 1)) break;
      ends ??= verified;
      const pin = verified && hop?.parameters.get("pin");
      pinned ||= pin !== undefined && pin === tokens.pin(hop?.user ?? "", uri);
      own.push(route);
    }
    const sender = ends?.sender.user;
    if (ends === undefined || (sender !== undefined && original.method !== "BYE" && !exchange.exists(sender))) {
      return undefined;
    }
    const request = { ...onwardCopy(original, removeCredentials), uri };
    request.headers.remove("route");
    for (const route of routes.slice(own.length)) request.headers.add("Route", route);
    // The first NOTIFY gives the subscriber its route set (RFC 6665 §4.3).
    if (request.method === "NOTIFY") for (const route of own) request.headers.prepend("Record-Route", route);
    return { request: shifted(request, ends.shift), ends, receiver: this.#receiver(ends, request), pinned };
  }

  #refuseTarget({ request, ends: { sender, receiver }, pinned }: Routed): Refusal | undefined {
    if (receiver.user !== undefined || pinned || ONLY_IN_DIALOGS.has(request.method)) return undefined;
    if (sender.user !== undefined && this.#options.exchange.mayCallOut(sender.user)) return undefined;
    return new Refusal(403, "The request is not addressed to the other end of this call");
  }

  /**
   * Another domain's proxy need not stay on the path, but only one who may call outside chooses where to send.
   * The far end wrote the target, so one that a gateway could take for a new call goes only to the far end.
   */
  #receiver({ sender, receiver, trunk, dialledOut }: Ends, { method, uri }: Request): Peer | undefined {
    const { exchange } = this.#options;
    if (receiver.user !== undefined) return presentPeer(exchange.bindings, receiver, uri);
    const free = dialledOut && trunk === undefined && sender.user !== undefined && exchange.mayCallOut(sender.user);
    return free && (ONLY_IN_DIALOGS.has(method) || reachOf(exchange, uri) !== "toll") ? undefined : receiver;
  }
}
