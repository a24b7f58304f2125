import {
  isSecure,
  isWebSocket,
  parseAddress,
  Refusal,
  refuseUnsupported,
  uriOfLocalEnd,
  type Domain,
  type Endpoint,
  type Field,
  type Flow,
  type Headers,
  type ParsedRequest,
  type Peer,
  type Request,
  type Send,
  type ServerTransaction,
  type Timer,
} from "../sip/index.ts";
import type { Binding } from "./binding.ts";
import { devicesOf, presentFlow, requestUriOf } from "./devices.ts";
import { Fork, type Target } from "./fork.ts";
import type { Location } from "./location.ts";
import { RouteTokens, type Ends } from "./route-token.ts";

export interface ProxyOptions {
  readonly endpoint: Endpoint;
  readonly domain: Domain;
  readonly location: Location;
  /** Signs Record-Route. Calls outlive a restart if it does. */
  readonly key: Buffer;
  readonly exists: (user: string) => boolean;
  readonly removeCredentials: (headers: Headers) => void;
}

/** A way for this server to ring a user's devices itself. */
export interface Reach {
  /** The flow of the foremost device. */
  readonly flow: Flow;
  /** Each device gets what `adapt` makes of the request, and one Record-Route that leads back to us. */
  readonly sender: (adapt: (request: Request, flow: Flow) => Request) => Send;
}

/** Phones show these in place of From or To, and we vouch for none that a user wrote. */
const ASSERTED_IDENTITIES = ["p-asserted-identity", "p-preferred-identity", "remote-party-id"];
/** These never make a dialog. */
const STANDALONE = new Set(["MESSAGE", "OPTIONS"]);
const MOST_OWN_ROUTES = 2;
const CALLER_CHECK_INTERVAL = 2000;

function withRoutes(request: Request, recordRoutes: readonly string[]): Request {
  const headers = request.headers.clone();
  for (const route of recordRoutes) headers.prepend("Record-Route", route);
  return { ...request, headers };
}

/** The checks that a proxy makes before it asks who is calling (RFC 3261 §16.3). */
export function refuseToProxy({ maxForwards, headers }: ParsedRequest): Refusal | undefined {
  return maxForwards === 0 ? new Refusal(483) : refuseUnsupported(headers, "proxy-require", []);
}

/** A stateful, record-routing proxy between the domain's own users (RFC 3261 §16). */
export class Proxy {
  readonly #options: ProxyOptions;
  readonly #tokens: RouteTokens;

  constructor(options: ProxyOptions) {
    this.#options = options;
    this.#tokens = new RouteTokens(options.key);
  }

  /** Forks a request that starts something to all of the callee's devices. */
  forward(transaction: ServerTransaction, caller: string, callee: string): void {
    const { request, flow } = transaction;
    const { domain, exists, location } = this.#options;
    // The first route brought the request here, whatever name the phone knows us by.
    if (request.headers.list("route").some((route, at) => at > 0 && !domain.includes(parseAddress(route)?.sip))) {
      return transaction.refuse(new Refusal(403, "Requests are not relayed along a Route of the sender's choice"));
    }
    if (!exists(callee)) return transaction.refuse(new Refusal(404, "No such user or room"));
    const sips = request.target?.scheme === "sips";
    const devices = devicesOf(location.bindings(callee).filter((binding) => !sips || isSecure(binding.flow)));
    if (devices.length === 0) {
      return transaction.refuse(new Refusal(480, `The user has no device registered${sips ? " over TLS" : ""}`));
    }
    const onward = this.#onward(request);
    onward.headers.remove("route");
    const targets = this.#targets(callee, devices, (way) => {
      const ends = { sender: { flow, user: caller }, receiver: { flow: way, user: callee } };
      return withRoutes(onward, STANDALONE.has(request.method) ? [] : this.#recordRoutes(request, ends, sips));
    });
    this.#fork(transaction, targets);
  }

  /** Passes on a request within a dialog that we record-routed. False if it is in no such dialog. */
  relay(transaction: ServerTransaction): boolean {
    const routed = this.#route(transaction.request);
    if (routed === undefined) return false;
    const refusal = refuseToProxy(transaction.request);
    if (refusal === undefined) this.#fork(transaction, [[{ request: routed.request, peer: routed.receiver }]]);
    else transaction.refuse(refusal);
    return true;
  }

  relayAck(ack: ParsedRequest): void {
    const routed = ack.maxForwards === 0 ? undefined : this.#route(ack);
    if (routed !== undefined) this.#options.endpoint.ack(routed.request, routed.receiver);
  }

  /** Nothing if the user has no device. */
  reach(user: string): Reach | undefined {
    const { endpoint, location } = this.#options;
    const flow = devicesOf(location.bindings(user))[0]?.[0]?.flow;
    if (flow === undefined) return undefined;
    const sender: Reach["sender"] = (adapt) => (request, onReply) => {
      const targets = this.#targets(user, devicesOf(location.bindings(user)), (way) => {
        return withRoutes(adapt(request, way), [`<${uriOfLocalEnd(endpoint.transport, way)};lr>`]);
      });
      return new Fork(endpoint, request, targets, onReply);
    };
    return { flow, sender };
  }

  #targets(user: string, devices: Binding[][], requestOn: (flow: Flow) => Request): Target[] {
    return devices.map((bindings) =>
      bindings.map((binding) => {
        const { flow } = binding;
        return { request: { ...requestOn(flow), uri: requestUriOf(binding) }, peer: { flow, user } };
      }),
    );
  }

  /** The caller's side first. There are two when the ends reach us in different ways (RFC 5658). */
  #recordRoutes(request: ParsedRequest, ends: Ends, sips: boolean): string[] {
    const { transport } = this.#options.endpoint;
    const near = uriOfLocalEnd(transport, ends.sender.flow, { sips });
    const far = uriOfLocalEnd(transport, ends.receiver.flow, { sips });
    const signed = `<${far.replace(":", `:${this.#tokens.issue(request, ends)}@`)};lr>`;
    return near === far ? [signed] : [`<${near};lr>`, signed];
  }

  /** Takes our routes off a request, if one of them has a token for its dialog. */
  #route(request: ParsedRequest): { request: Request; receiver: Peer } | undefined {
    const { domain, exists, location } = this.#options;
    const routes = request.headers.list("route");
    const own: string[] = [];
    let ends: Ends | undefined;
    for (const route of routes.slice(0, MOST_OWN_ROUTES + 1)) {
      const uri = parseAddress(route)?.sip;
      const verified = uri?.user === undefined ? undefined : this.#tokens.verify(uri.user, request);
      // The first route is ours even under a name that we do not know, as with an outbound proxy setting.
      if (verified === undefined && !domain.includes(uri) && (own.length > 0 || routes.length === 1)) break;
      ends ??= verified;
      own.push(route);
    }
    if (ends === undefined || (request.method !== "BYE" && !exists(ends.sender.user ?? ""))) return undefined;
    const onward = this.#onward(request);
    for (const route of own) {
      onward.headers.replaceFirst("route");
      // The first NOTIFY gives the subscriber its route set (RFC 6665 §4.3).
      if (request.method === "NOTIFY") onward.headers.prepend("Record-Route", route);
    }
    const { user, flow } = ends.receiver;
    return { request: onward, receiver: { user, flow: presentFlow(location.bindings(user ?? ""), request.uri, flow) } };
  }

  /** A copy to send on (§16.6, steps 1 and 3). */
  #onward({ method, uri, headers: original, body, maxForwards }: ParsedRequest): Request {
    const headers = original.clone().set("Max-Forwards", String(maxForwards === undefined ? 70 : maxForwards - 1));
    this.#options.removeCredentials(headers);
    for (const key of ASSERTED_IDENTITIES) headers.remove(key);
    return { method, uri, headers, body };
  }

  #fork(transaction: ServerTransaction, targets: readonly Target[]): void {
    const { request, flow } = transaction;
    const { endpoint } = this.#options;
    let check: Timer | undefined;
    if (request.method === "INVITE") transaction.reply(100);
    const fork = new Fork(endpoint, request, targets, (reply) => {
      if (reply.status >= 200) check?.cancel();
      for (const key of ASSERTED_IDENTITIES) reply.headers.remove(key);
      transaction.respond(reply);
    });
    transaction.onCancel = ({ headers }) => fork.cancel(headers.lines("reason").map((why): Field => ["Reason", why]));
    // A browser whose tab is closed sends no CANCEL, and no answer could reach it.
    const watchCaller = (): void => {
      if (endpoint.transport.isOpen(flow)) check = endpoint.clock.after(CALLER_CHECK_INTERVAL, watchCaller);
      else fork.cancel();
    };
    if (request.method === "INVITE" && isWebSocket(flow)) watchCaller();
  }
}
