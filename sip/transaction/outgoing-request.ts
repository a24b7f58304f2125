import { Headers, type Field } from "../message/headers.ts";
import { isSuccess, NO_BODY, type Request, type Response } from "../message/message.ts";
import type { ParsedResponse } from "../message/parser.ts";
import { Refusal, refusalTo } from "../message/response.ts";
import { randomToken } from "../token.ts";
import type { Flow } from "../transport/flow.ts";
import { parseAddress, tagOf } from "../message/address.ts";
import type { Cancellable, ClientTransactions, Prepared } from "./client-transactions.ts";
import type { ClientFailure } from "./machine.ts";
import type { Paths, Peer } from "./paths.ts";

/** A response to a request of ours, with the Vias that the request had before ours went on. */
export interface Reply extends Response {
  /** The flow that the request took. Absent when no response came and we made this one up (RFC 3261 §8.1.3.1). */
  readonly flow: Flow | undefined;
}

/** Sends a request somewhere. `onReply` is never called before this returns. */
export type Send = (request: Request, onReply: (reply: Reply) => void) => Cancellable;

/** The largest request for UDP when the path's MTU is unknown (§18.1.1). */
const LARGEST_FOR_UDP = 1300;

/** A reply that says what became of a request which got none. */
export function madeUpReply(request: Request, outcome: number | Refusal): Reply {
  const tagged = tagOf(parseAddress(request.headers.get("to") ?? "")) !== undefined;
  const refusal = outcome instanceof Refusal ? outcome : new Refusal(outcome);
  return { ...refusalTo(request.headers, refusal, tagged ? undefined : randomToken()), flow: undefined };
}

export interface Outlet {
  readonly transactions: ClientTransactions;
  readonly paths: Paths;
  readonly onFault: (error: unknown) => void;
}

/** One request on its way: a client transaction for each path tried, until one answers (RFC 3263 §4.3). */
export class OutgoingRequest implements Cancellable {
  readonly #outlet: Outlet;
  #request: Request;
  readonly #onReply: (reply: Reply) => void;
  #untried: AsyncGenerator<Flow, undefined> | undefined;
  #transaction: Cancellable | undefined;
  #cancelled = false;
  #heard = false;
  #hadUnavailable = false;

  constructor(outlet: Outlet, request: Request, peer: Peer | undefined, onReply: (reply: Reply) => void) {
    this.#outlet = outlet;
    this.#request = request;
    this.#onReply = onReply;
    const flow = outlet.paths.current(request, peer);
    if (flow !== undefined) {
      this.#sendOn(flow);
    } else {
      this.#untried = outlet.paths.open(request, peer);
      this.#tryNext(madeUpReply(request, 503));
    }
  }

  cancel(fields?: readonly Field[]): void {
    if (this.#request.method !== "INVITE") return;
    this.#cancelled = true;
    this.#transaction?.cancel(fields);
  }

  #sendOn(flow: Flow): void {
    const { transactions, paths, onFault } = this.#outlet;
    const prepared = transactions.prepare(this.#request, flow);
    if (flow.protocol === "UDP" && prepared.data.length > LARGEST_FOR_UDP && paths.mayTakeTcp(this.#request, flow)) {
      this.#preferTcp(prepared).catch(onFault);
    } else {
      this.#start(prepared, flow);
    }
  }

  async #preferTcp(udp: Prepared): Promise<void> {
    const { transactions, paths } = this.#outlet;
    const fallBack = (): void => {
      paths.noteUdpOnly(udp.flow);
      this.#start(udp, udp.flow);
    };
    const tcp = await paths.tcpBeside(udp.flow);
    if (tcp === undefined) fallBack();
    else this.#start(transactions.prepare(this.#request, tcp), udp.flow, fallBack);
  }

  #start(prepared: Prepared, flow: Flow, fallBack?: () => void): void {
    if (this.#cancelled) return this.#tryNext(madeUpReply(this.#request, 487));
    this.#transaction = this.#outlet.transactions.start(prepared, {
      response: (response) => this.#receive(response, flow),
      failed: (failure) => {
        if (failure !== "transport" || this.#heard || fallBack === undefined) return this.#fail(failure);
        // A send can fail before `start` returns, and what it returns must not replace the next transaction.
        Promise.resolve().then(fallBack).catch(this.#outlet.onFault);
      },
    });
  }

  #receive({ status, reason, headers, body }: ParsedResponse, flow: Flow): void {
    this.#heard = true;
    // The Vias below ours are not taken on trust: some phones give a 487 the single Via of the CANCEL.
    const reply = { status, reason, headers: headers.takeFrom(this.#request.headers, "via"), body, flow };
    if (isSuccess(status) && this.#request.method === "INVITE") this.#keepOnlyVias();
    if (status !== 503) return this.#onReply(reply);
    this.#hadUnavailable = true;
    this.#tryNext(reply);
  }

  /** For 32 s more it passes on each further 2xx, and needs no more than this to do so. */
  #keepOnlyVias(): void {
    this.#untried = undefined;
    // This 2xx may be from a fork behind the server that said 503, while the next path still needs the request.
    if (this.#hadUnavailable) return;
    const { method, headers } = this.#request;
    this.#request = { method, uri: "", headers: new Headers().takeFrom(headers, "via"), body: NO_BODY };
  }

  #fail(failure: ClientFailure): void {
    // A server that has begun on the request must not have it repeated elsewhere.
    if (this.#heard) this.#untried = undefined;
    this.#tryNext(madeUpReply(this.#request, failure === "timeout" ? 408 : 503));
  }

  /** Goes on to the next path; if there is none, `last` is the outcome. */
  #tryNext(last: Reply): void {
    this.#heard = false;
    Promise.resolve(this.#cancelled ? undefined : this.#untried?.next())
      .catch((error: unknown) => {
        this.#outlet.onFault(error);
        return undefined;
      })
      .then((next) => {
        if (next?.value !== undefined) this.#sendOn(next.value);
        else this.#onReply(this.#cancelled && last.flow === undefined ? madeUpReply(this.#request, 487) : last);
      })
      .catch(this.#outlet.onFault);
  }
}
