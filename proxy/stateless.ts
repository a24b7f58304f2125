import { isWebSocket, Recent, Refusal, tagOf, withoutHeaders } from "../sip/index.ts";
import type { Endpoint, Flow, Headers, ParsedRequest, ParsedResponse, Peer, Request } from "../sip/index.ts";
import { forNextHop } from "./dialog-end.ts";
import { onwardCopy, removeAssertedIdentities } from "./forwarding.ts";
import { readPreferences } from "./preferences/index.ts";
import type { Relay } from "./relay.ts";
import { decodePeer, encodePeer } from "./route-token.ts";
import type { Exchange } from "./routing/exchange.ts";
import { registeredGroups } from "./routing/places.ts";
import { Signer } from "./signer.ts";

export interface StatelessOptions {
  readonly endpoint: Endpoint;
  readonly exchange: Exchange;
  readonly key: Buffer;
  readonly relay: Relay;
  readonly removeCredentials: (headers: Headers) => void;
  readonly recordRoutes: (request: ParsedRequest, sender: Peer, receiver: Peer, at: number) => readonly string[];
}

/** The one target of a request that has been authenticated. */
interface Choice {
  readonly sender: Peer;
  readonly receiver: Peer;
  readonly uri: string;
  readonly path: readonly string[];
  readonly at: number;
}

const BRANCH_COOKIE = "z9hG4bK";
/** Longer than a phone rings. */
const CHOICE_LIFE = 400_000;
const MOST_CHOICES = 250_000;

/**
 * Forwards without transactions (RFC 3261 §16.11): to one device, with no 100 and no retransmission of its own.
 * A response finds its way back by our Via alone. All that is remembered is which requests were authenticated,
 * since a repeated digest is refused, and a CANCEL or an ACK carries none.
 */
export class StatelessProxy {
  readonly #options: StatelessOptions;
  readonly #signer: Signer;
  readonly #choices: Recent<Choice>;

  constructor(options: StatelessOptions) {
    this.#options = options;
    this.#signer = new Signer(options.key, "via");
    this.#choices = new Recent(options.endpoint.clock, CHOICE_LIFE, MOST_CHOICES);
  }

  /** Sends on a retransmission, a CANCEL, the ACK for a failure, or a request within a dialog. False for any other. */
  follow(request: ParsedRequest, flow: Flow): boolean {
    const branch = this.#branchOf(request, flow);
    const choice = this.#choices.get(branch);
    if (choice === undefined) return tagOf(request.to) !== undefined && this.#relay(request, flow, branch);
    if (request.maxForwards === 0 || !this.#options.exchange.exists(choice.sender.user ?? "")) return false;
    this.#send(request, branch, choice);
    return true;
  }

  /** Takes a new request if it needs no state. `identify` is called only then, since it uses up a digest. */
  forward(request: ParsedRequest, flow: Flow, identify: () => string | Refusal): boolean | Refusal {
    const target = this.#targetOf(request, flow);
    if (target === undefined) return false;
    const user = identify();
    if (user instanceof Refusal) return user;
    const branch = this.#branchOf(request, flow);
    const choice = { ...target, sender: { flow, user }, at: this.#options.endpoint.clock.now() };
    this.#choices.set(branch, choice);
    this.#send(request, branch, choice);
    return true;
  }

  /** Passes back a response that matched no transaction, if its Via is one that we wrote. */
  response(response: ParsedResponse): void {
    const { via, headers } = response;
    const sender = this.#signer.open([via.parameters.get("branch")], via.parameters.get("back") ?? "");
    if (sender === undefined || headers.list("via").length < 2) return;
    removeAssertedIdentities(headers.replaceFirst("via"));
    this.#options.endpoint.passBack(response, decodePeer(sender).flow);
  }

  /** The token vouches for it, so nothing is remembered. A refusal is left to a transaction. */
  #relay(original: ParsedRequest, flow: Flow, branch: string): boolean {
    const routed = this.#options.relay.route(original);
    if (routed === undefined || routed instanceof Refusal) return false;
    const { request, ends, receiver } = routed;
    if (ends.call !== undefined || ends.sender.user === undefined || receiver?.user === undefined) return false;
    if (!this.#joins(flow, receiver.flow)) return false;
    this.#passOn(request, branch, flow, receiver.flow);
    return true;
  }

  /** Between a connection and UDP, somebody has to repeat what is lost (§16.1). */
  #joins(from: Flow, to: Flow): boolean {
    if (isWebSocket(from) || isWebSocket(to) || (from.protocol === "UDP") !== (to.protocol === "UDP")) return false;
    return this.#options.endpoint.transport.isOpen(to);
  }

  /** A script, a directive, a browser's media and the check on a transfer or a 3xx each need a transaction. */
  #targetOf(request: ParsedRequest, flow: Flow): Omit<Choice, "sender" | "at"> | undefined {
    const { endpoint, exchange } = this.#options;
    const { headers, method, target, from } = request;
    const [caller = "", user = ""] = [from.sip, target].map((uri) => exchange.domain.nameIn(uri));
    if (!exchange.exists(user) || exchange.scriptOf(user) || exchange.scriptOf(caller)) return undefined;
    if (exchange.hidesFrom(user, caller)) return undefined;
    if (method === "REFER" || target?.scheme !== "sip") return undefined;
    if (exchange.mayCallOut(caller) && !exchange.mayCallOut(user)) return undefined;
    if (headers.get("request-disposition") !== undefined || headers.list("route").length > 1) return undefined;
    const preferences = readPreferences(request, endpoint.maxMessageBytes);
    if (preferences instanceof Refusal) return undefined;
    const device = registeredGroups(exchange, user, { preferences, request }, undefined)[0]?.[0]?.registered;
    const binding = device?.kind === "device" ? device.bindings[0] : undefined;
    if (binding === undefined || !this.#joins(flow, binding.flow)) return undefined;
    return { receiver: { flow: binding.flow, user }, uri: withoutHeaders(binding.uri), path: binding.path ?? [] };
  }

  #send(original: ParsedRequest, branch: string, { sender, receiver, uri, path, at }: Choice): void {
    const { removeCredentials, recordRoutes } = this.#options;
    const request = onwardCopy(original, removeCredentials, uri);
    request.headers.remove("route");
    for (const route of path) request.headers.add("Route", route);
    if (request.method !== "ACK" && request.method !== "CANCEL") {
      for (const route of recordRoutes(original, sender, receiver, at)) request.headers.prepend("Record-Route", route);
    }
    this.#passOn(forNextHop(request), branch, sender.flow, receiver.flow);
  }

  #passOn(request: Request, branch: string, from: Flow, to: Flow): void {
    const back = this.#signer.seal([branch], encodePeer({ flow: from }));
    this.#options.endpoint.passOn(request, to, `;branch=${branch};back=${back}`);
  }

  /** The same for a request's retransmissions, its CANCEL and the ACK for its failure, and for nothing else. */
  #branchOf({ via, method, uri, callId, from, cseq }: ParsedRequest, flow: Flow): string {
    const kind = method === "ACK" || method === "CANCEL" ? "INVITE" : method;
    const sender = [encodePeer({ flow }), from.uri, tagOf(from)];
    const fields = [...sender, via.parameters.get("branch"), kind, uri, callId, cseq.number];
    return BRANCH_COOKIE + this.#options.endpoint.mark + this.#signer.sign(fields).toString("hex");
  }
}
