import { isSuccess, madeUpReply, parseAddress, Refusal, tagOf, Transients, uriOfLocalEnd } from "../sip/index.ts";
import type {
  Endpoint,
  Flow,
  Headers,
  ParsedRequest,
  Peer,
  Reply,
  Request,
  Send,
  ServerTransaction,
} from "../sip/index.ts";
import { Anchors, type AnchorOptions } from "./anchor/anchors.ts";
import { Calls } from "./calls/calls.ts";
import type { Report } from "./calls/lamp.ts";
import type { CallStore } from "./calls/record.ts";
import type { Closings } from "./closings.ts";
import { devicesOf } from "./devices.ts";
import { dialler, type Leaving } from "./dialler.ts";
import { forwardFor, onwardCopy, passingBack } from "./forwarding.ts";
import { readPreferences } from "./preferences/index.ts";
import { Relay } from "./relay.ts";
import { RouteTokens } from "./route-token.ts";
import { meaningOf, type Exchange } from "./routing/exchange.ts";
import type { Dial } from "./routing/response-context.ts";
import { Search } from "./routing/search.ts";
import { StatelessProxy } from "./stateless.ts";
import { refuseTransfer } from "./transfer-policy.ts";

export interface ProxyOptions extends Pick<AnchorOptions, "openBridge" | "probeInterval" | "anchorStore"> {
  readonly endpoint: Endpoint;
  readonly exchange: Exchange;
  /** Signs Record-Route. Calls outlive a restart if it does. */
  readonly key: Buffer;
  readonly store: CallStore;
  readonly closings: Closings;
  /** Hears of each change to a user's side of a call that we carry. */
  readonly report: Report;
  readonly removeCredentials: (headers: Headers) => void;
}

/** A way for this server to make a call itself, as scripts and devices have it. */
export interface Reach {
  /** The flow of the callee's foremost device, if there is one. */
  readonly flow: Flow | undefined;
  /** Each branch gets what `adapt` makes of the request, and if it `isRouted`, one Record-Route that leads back to us. */
  readonly sender: (adapt: (request: Request, flow: Flow) => Request, isRouted: (flow: Flow) => boolean) => Send;
  /** The user whose registered contact gave this reply. Its flow cannot tell, since users may share one. */
  readonly ownerOf: (reply: Reply) => string | undefined;
}

/** These never make a dialog. */
const STANDALONE = new Set(["MESSAGE", "OPTIONS"]);

function looseRoute(uri: string, user: string): string {
  return `<${user === "" ? uri : uri.replace(":", `:${user}@`)};lr>`;
}

/** A stateful, record-routing proxy (RFC 3261 §16). */
export class Proxy {
  readonly relay: Relay;
  readonly anchors: Anchors;
  readonly calls: Calls;
  readonly stateless: StatelessProxy;
  readonly #options: ProxyOptions;
  readonly #tokens: RouteTokens;
  /** The requests that we are searching for, to know one that comes round again. */
  readonly #searching = new Transients<true>();

  constructor(options: ProxyOptions) {
    this.#options = options;
    this.#tokens = new RouteTokens(options.key);
    const { bindings, exists } = options.exchange;
    const isAnchored = (anchor: string): boolean => this.anchors.find(anchor) !== undefined;
    const onRemoved = (user: string): void => this.anchors.removed(user);
    this.calls = new Calls({ ...options, bindings, exists, isAnchored, onRemoved });
    this.anchors = new Anchors({
      ...options,
      bindings,
      trunks: options.exchange.trunks,
      hungUp: (anchor) => this.calls.hungUp(anchor),
    });
    this.relay = new Relay({ ...options, tokens: this.#tokens, anchors: this.anchors, calls: this.calls });
    this.stateless = new StatelessProxy({
      ...options,
      relay: this.relay,
      recordRoutes: (request, sender, receiver, at) =>
        this.#recordRoutes(
          request,
          sender,
          { receiver, trunk: undefined, shift: 0, anchor: undefined, call: undefined },
          at,
        ),
    });
  }

  /** Routes a request that starts something. `caller` is absent for one from a trunk. */
  async forward(transaction: ServerTransaction, caller: string | undefined): Promise<void> {
    const { request, flow } = transaction;
    const { endpoint, exchange, removeCredentials } = this.#options;
    const name = exchange.domain.nameIn(request.target);
    const key = `${request.method} ${name ?? request.uri} ${tagOf(request.from)} ${request.callId}`;
    const preferences = this.#refuse(request, caller, key) ?? readPreferences(request, endpoint.maxMessageBytes);
    if (preferences instanceof Refusal) return transaction.refuse(preferences);
    const invite = request.method === "INVITE";
    const sender = { flow, user: caller };
    // A call is stored under the user whom it is for, or else under the one who calls out.
    const address = name !== undefined && exchange.exists(name) ? name : (caller ?? "");
    const setup = invite ? this.calls.setUp(request, sender, address) : undefined;
    if (setup instanceof Refusal) return transaction.refuse(setup);

    const onward = onwardCopy(request, removeCredentials);
    onward.headers.remove("route");
    const dial = dialler({
      endpoint,
      request: onward,
      recordRoutes: (leaving) => this.#recordRoutes(request, sender, leaving, endpoint.clock.now()),
      anchor: invite ? this.anchors.anchorFor(request, sender, address) : undefined,
      setup,
      afterAnswer: invite ? passingBack(endpoint, flow, request.headers.get("cseq") ?? "") : undefined,
    });
    const search = forwardFor(this.#options, transaction, (upstream) => {
      return new Search({
        exchange,
        request,
        caller,
        preferences,
        dial,
        upstream: (reply) => {
          upstream(reply);
          setup?.replied(reply);
        },
      });
    });
    // Other phones then ring on after a 2xx, until the caller says so (RFC 3841 §9.1).
    if (preferences.disposition.cancel === "no-cancel") transaction.onLateCancel = transaction.onCancel;
    this.#searching.set(key, true);
    try {
      await search.run();
    } finally {
      this.#searching.delete(key);
      setup?.end();
    }
  }

  /** Nothing if the user has neither a device nor a script. */
  reach(user: string): Reach | undefined {
    const { exchange } = this.#options;
    const flow = devicesOf(exchange.bindings(user))[0]?.[0].flow;
    if (flow === undefined && exchange.scriptOf(user) === undefined) return undefined;
    return { flow, ...this.#sender(undefined) };
  }

  /** A number or another domain, called in the inviter's right: their permission and their outgoing script apply. */
  reachOutside(inviter: string, uri: string): Reach | Refusal {
    const meaning = meaningOf(this.#options.exchange, uri, inviter);
    if (meaning instanceof Refusal) return meaning;
    if (meaning.kind !== "outside") return new Refusal(400, "The address is not outside the domain");
    return { flow: undefined, ...this.#sender(inviter, uri) };
  }

  #sender(caller: string | undefined, uri?: string): Omit<Reach, "flow"> {
    const { endpoint, exchange } = this.#options;
    const owners = new WeakMap<Reply, string | undefined>();
    const sender: Reach["sender"] = (adapt, isRouted) => (request, onReply) => {
      const recordRoutes = ({ receiver: { flow } }: Leaving): string[] =>
        isRouted(flow) ? [looseRoute(uriOfLocalEnd(endpoint.transport, flow), endpoint.mark)] : [];
      const [from, to, inviter] = ["from", "to", "referred-by"].map((name) =>
        parseAddress(request.headers.get(name) ?? ""),
      );
      const preferences = readPreferences(request, endpoint.maxMessageBytes);
      if (from === undefined || to === undefined || preferences instanceof Refusal)
        throw new Error("Our own request is malformed");
      const original = { ...request, uri: uri ?? request.uri, headers: request.headers.clone() };
      const upstream = (reply: Reply): void => {
        // As `withCredentials` does, so that the ACK has the CSeq that a trunk last saw.
        if (isSuccess(reply.status)) request.headers.set("CSeq", reply.headers.get("cseq") ?? "");
        onReply(reply);
      };
      const branch = dialler({ endpoint, request: original, recordRoutes, adapt });
      const dial: Dial = (destination, breadth, onBranchReply) =>
        branch(destination, breadth, (reply) => {
          owners.set(reply, destination.kind === "device" ? destination.user : destination.owner);
          onBranchReply(reply);
        });
      // We cannot follow a redirection as a caller would, so we never ask ourselves for one.
      const options = { exchange: { ...exchange, redirects: false }, caller, preferences, dial, upstream };
      const search = new Search({ ...options, request: { ...original, from, to, inviter } });
      search.run().catch((error: unknown) => {
        endpoint.onFault(error);
        onReply(madeUpReply(request, 500));
      });
      return search;
    };
    return { sender, ownerOf: (reply) => owners.get(reply) };
  }

  #refuse(request: ParsedRequest, caller: string | undefined, key: string): Refusal | undefined {
    const { exchange } = this.#options;
    const { headers } = request;
    // The first route brought the request here, whatever name the phone knows us by.
    if (headers.list("route").some((route, at) => at > 0 && !exchange.domain.includes(parseAddress(route)?.sip))) {
      return new Refusal(403, "Requests are not relayed along a Route of the sender's choice");
    }
    // Back with another target, it is a spiral and may go on (§16.3, step 4).
    if (headers.list("via").length > 1 && this.#searching.get(key) === true) return new Refusal(482);
    return refuseTransfer(exchange, request, caller);
  }

  /** The caller's side first. There are two when the ends reach us in different ways (RFC 5658). */
  #recordRoutes(request: ParsedRequest, sender: Peer, leaving: Leaving, issuedAt: number): string[] {
    if (STANDALONE.has(request.method)) return [];
    const { transport, mark } = this.#options.endpoint;
    const sips = request.target?.scheme === "sips";
    const near = uriOfLocalEnd(transport, sender.flow, { sips });
    const far = uriOfLocalEnd(transport, leaving.receiver.flow, { sips });
    const token = this.#tokens.issue(request, sender, leaving, issuedAt);
    const signed = looseRoute(far, mark + token);
    return near === far ? [signed] : [looseRoute(near, mark), signed];
  }
}
