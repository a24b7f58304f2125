import { EventEmitter } from "node:events";
import { isIP } from "node:net";
import type { Timer } from "../clock.ts";
import type { Endpoint } from "../endpoint.ts";
import { Refusal } from "../message/response.ts";
import { madeUpReply, type Send } from "../transaction/outgoing-request.ts";
import type { Cancellable } from "../transaction/client-transactions.ts";
import { T2 } from "../transaction/timers.ts";
import { isSecure, type Flow, type Hop } from "../transport/flow.ts";
import { locate, type Resolver } from "../transport/locate.ts";
import type { Account } from "./account.ts";
import { backOff } from "./back-off.ts";

const UNREACHABLE = new Refusal(503, "The server cannot be reached");
/** A connection that ends sooner than this was no success, so that the waits go on doubling. */
const STEADY_AFTER = 30_000;
const MOST_PLACES = 32;

function samePlace(a: Hop, b: Hop | undefined): boolean {
  return a.address === b?.address && a.port === b.port;
}

/** The flow to the user's own server, made anew whenever it is lost (RFC 5626 §4.5). */
export class Line extends EventEmitter<{ lost: []; restored: [] }> {
  readonly #endpoint: Endpoint;
  readonly #resolver: Resolver;
  readonly #account: Account;
  /** Everywhere that the server has been found. */
  readonly #places: Hop[] = [];
  #flow: Flow | undefined;
  #opening: Promise<Flow | undefined> | undefined;
  #openedAt = 0;
  /** Where a request last went unanswered. It is tried last (RFC 3263 §4.3). */
  #silent: Hop | undefined;
  #failures = 0;
  #retry: Timer | undefined;
  #closed = false;

  constructor(endpoint: Endpoint, resolver: Resolver, account: Account) {
    super();
    this.setMaxListeners(0);
    this.#endpoint = endpoint;
    this.#resolver = resolver;
    this.#account = account;
  }

  /** The flow that was last open. */
  get flow(): Flow | undefined {
    return this.#flow;
  }

  leadsToServer(flow: Flow): boolean {
    return this.#places.some((place) => samePlace(flow, place) && (isSecure(flow) || !isSecure(place)));
  }

  /** A server opens a connection of its own, from any port, for a request too large for UDP (RFC 3261 §18.1.1). */
  comesFromServer(flow: Flow): boolean {
    const beside = (place: Hop): boolean =>
      flow.protocol === "TCP" && place.address === flow.address && !isSecure(place);
    return this.leadsToServer(flow) || this.#places.some(beside);
  }

  open(): Promise<Flow | undefined> {
    const flow = this.#flow;
    if (this.#closed) return Promise.resolve(undefined);
    if (flow !== undefined && this.#silent === undefined && this.#endpoint.transport.isOpen(flow)) {
      return Promise.resolve(flow);
    }
    return (this.#opening ??= this.#connect().finally(() => (this.#opening = undefined)));
  }

  readonly send: Send = (request, onReply) => {
    let sent: Cancellable | undefined;
    let cancelled = false;
    const sendOn = (flow: Flow | undefined): void => {
      if (cancelled || flow === undefined) return onReply(madeUpReply(request, cancelled ? 487 : UNREACHABLE));
      sent = this.#endpoint.request(request, { flow }, (reply) => {
        if (reply.flow === undefined && reply.status === 408) this.#silent = flow;
        onReply(reply);
      });
    };
    this.open().then(sendOn).catch(this.#endpoint.onFault);
    return {
      cancel(fields): void {
        cancelled = true;
        sent?.cancel(fields);
      },
    };
  };

  disconnected({ connection }: Flow): void {
    if (this.#closed || connection !== this.#flow?.connection) return;
    if (this.#endpoint.clock.now() - this.#openedAt > STEADY_AFTER) this.#failures = 0;
    this.#reconnectLater();
    this.emit("lost");
  }

  close(): void {
    this.#closed = true;
    this.#retry?.cancel();
  }

  #reconnectLater(): void {
    if (this.#closed) return;
    this.#retry?.cancel();
    this.#retry = this.#endpoint.clock.after(backOff(this.#failures++), () => {
      this.open()
        .then((flow) => flow ?? this.#reconnectLater())
        .catch(this.#endpoint.onFault);
    });
  }

  async #connect(): Promise<Flow | undefined> {
    const { server, address } = this.#account;
    const hops = await locate(server, this.#resolver);
    hops.sort((a, b) => Number(samePlace(a, this.#silent)) - Number(samePlace(b, this.#silent)));
    for (const hop of hops) {
      // A server that is given by its IP address may prove the user's domain instead.
      const names = isSecure(hop) && isIP(server.host) !== 0 ? new Set([address.host, server.host]) : [server.host];
      for (const name of names) {
        const flow = this.#closed ? undefined : await this.#endpoint.transport.connect(hop, T2, name);
        if (flow !== undefined) return this.#adopt(flow);
      }
    }
    return undefined;
  }

  #adopt(flow: Flow): Flow {
    const old = this.#flow;
    this.#flow = flow;
    this.#silent = undefined;
    this.#openedAt = this.#endpoint.clock.now();
    this.#retry?.cancel();
    if (!this.#places.some((place) => samePlace(flow, place))) this.#places.push(flow);
    if (this.#places.length > MOST_PLACES) this.#places.shift();
    if (old !== undefined && (old.connection !== flow.connection || !samePlace(flow, old))) this.emit("restored");
    return flow;
  }
}
