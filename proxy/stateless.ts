import { createHmac, timingSafeEqual } from "node:crypto";
import { isWebSocket, Refusal, tagOf, withoutHeaders } from "../sip/index.ts";
import type { Endpoint, Flow, Headers, ParsedRequest, ParsedResponse, Peer } from "../sip/index.ts";
import { onwardCopy, removeAssertedIdentities } from "./forwarding.ts";
import { readPreferences } from "./preferences/index.ts";
import { Recent } from "./recent.ts";
import { decodePeer, encodePeer } from "./route-token.ts";
import type { Exchange } from "./routing/exchange.ts";
import { registeredGroups } from "./routing/places.ts";

export interface StatelessOptions {
  readonly endpoint: Endpoint;
  readonly exchange: Exchange;
  readonly key: Buffer;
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
const SIGNATURE_BYTES = 12;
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
  readonly #choices: Recent<Choice>;

  constructor(options: StatelessOptions) {
    this.#options = options;
    this.#choices = new Recent(options.endpoint.clock, CHOICE_LIFE, MOST_CHOICES);
  }

  /** Sends on a retransmission, a CANCEL or the ACK for a failure. False for any other request. */
  follow(request: ParsedRequest, flow: Flow): boolean {
    const branch = this.#branchOf(request, flow);
    const choice = this.#choices.get(branch);
    if (choice !== undefined) this.#send(request, branch, choice);
    return choice !== undefined;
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
    const { via, headers, status } = response;
    const back = Buffer.from(via.parameters.get("back") ?? "", "base64url");
    if (back.length <= SIGNATURE_BYTES || status === 100) return;
    const sender = back.subarray(SIGNATURE_BYTES).toString();
    const expected = this.#sign(`${via.parameters.get("branch")} ${sender}`);
    if (!timingSafeEqual(back.subarray(0, SIGNATURE_BYTES), expected)) return;
    removeAssertedIdentities(headers.replaceFirst("via"));
    this.#options.endpoint.passBack(response, decodePeer(sender).flow);
  }

  /** A script, a directive, a browser's media and a transfer's check each need a transaction. */
  #targetOf(request: ParsedRequest, flow: Flow): Omit<Choice, "sender" | "at"> | undefined {
    const { endpoint, exchange } = this.#options;
    const { headers, method, target, from } = request;
    const [caller = "", user = ""] = [from.sip, target].map((uri) => exchange.domain.nameIn(uri));
    if (!exchange.exists(user) || exchange.scriptOf(user) || exchange.scriptOf(caller)) return undefined;
    if (method === "REFER" || target?.scheme !== "sip" || isWebSocket(flow)) return undefined;
    if (headers.get("request-disposition") !== undefined || headers.list("route").length > 1) return undefined;
    const preferences = readPreferences(request, endpoint.maxMessageBytes);
    if (preferences instanceof Refusal) return undefined;
    const device = registeredGroups(exchange, user, { preferences, request }, undefined)[0]?.[0]?.registered;
    const binding = device?.kind === "device" ? device.bindings[0] : undefined;
    if (binding === undefined || isWebSocket(binding.flow) || !endpoint.transport.isOpen(binding.flow))
      return undefined;
    return { receiver: { flow: binding.flow, user }, uri: withoutHeaders(binding.uri), path: binding.path ?? [] };
  }

  #send(original: ParsedRequest, branch: string, { sender, receiver, uri, path, at }: Choice): void {
    const { endpoint, removeCredentials, recordRoutes } = this.#options;
    const request = { ...onwardCopy(original, removeCredentials), uri };
    request.headers.remove("route");
    for (const route of path) request.headers.add("Route", route);
    if (request.method !== "ACK" && request.method !== "CANCEL") {
      for (const route of recordRoutes(original, sender, receiver, at)) request.headers.prepend("Record-Route", route);
    }
    const back = encodePeer({ flow: sender.flow });
    const signed = Buffer.concat([this.#sign(`${branch} ${back}`), Buffer.from(back)]).toString("base64url");
    endpoint.passOn(request, receiver.flow, `;branch=${branch};back=${signed}`);
  }

  /** The same for a request's retransmissions, its CANCEL and the ACK for its failure, and for nothing else. */
  #branchOf({ via, method, uri, callId, from, cseq }: ParsedRequest, flow: Flow): string {
    const kind = method === "ACK" || method === "CANCEL" ? "INVITE" : method;
    const sender = [encodePeer({ flow }), from.uri, tagOf(from)];
    const fields = [...sender, via.parameters.get("branch"), kind, uri, callId, cseq.number];
    return BRANCH_COOKIE + this.#sign(JSON.stringify(fields)).toString("hex");
  }

  #sign(text: string): Buffer {
    return createHmac("sha256", this.#options.key).update(`via ${text}`).digest().subarray(0, SIGNATURE_BYTES);
  }
}
