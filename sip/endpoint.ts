import type { Gate } from "./abuse/gate.ts";
import type { Clock } from "./clock.ts";
import { parseAddress, tagOf } from "./message/address.ts";
import { isToken } from "./message/grammar.ts";
import type { Headers } from "./message/headers.ts";
import { serializeRequest, serializeResponse, type Request, type Response } from "./message/message.ts";
import { parseMessage, type ParsedRequest, type ParsedResponse } from "./message/parser.ts";
import { Refusal, refusalTo } from "./message/response.ts";
import { formatHostPort } from "./message/uri.ts";
import { parseVia, stampVia, type Via } from "./message/via.ts";
import { randomToken } from "./token.ts";
import { ClientTransactions, type Cancellable } from "./transaction/client-transactions.ts";
import { NotifyWindows } from "./transaction/notify-windows.ts";
import type { Charge } from "./transaction/finished.ts";
import { OutgoingRequest, type Outlet, type Reply } from "./transaction/outgoing-request.ts";
import { Paths, type Peer } from "./transaction/paths.ts";
import { statelessTag, type ServerTransaction } from "./transaction/server-transaction.ts";
import { keyOf, ServerTransactions } from "./transaction/server-transactions.ts";
import type { Flow, Hop, Transport } from "./transport/flow.ts";
import { tooLarge } from "./transport/framer.ts";
import type { Resolver } from "./transport/locate.ts";
import type { DeviceConnections } from "./transport/reconnections.ts";
import { Tap, type Observer } from "./transport/tap.ts";

export interface EndpointOptions {
  readonly clock: Clock;
  readonly transport: Transport;
  readonly resolver: Resolver;
  /** For endpoints that share their connections. */
  readonly reconnections?: DeviceConnections | undefined;
  readonly windows?: NotifyWindows | undefined;
  readonly maxMessageBytes: number;
  readonly maxTransactions: number;
  /** A few token characters that begin each tag of ours, and each branch after its cookie. */
  readonly mark?: string | undefined;
  /** A broken invariant of ours. Bad input never ends up here. */
  readonly onFault: (error: unknown) => void;
}

/** The transaction user (RFC 3261 §5). */
export interface EndpointUser {
  /** A new request other than ACK and CANCEL. It must get a final response; if this fails, that is a 500. */
  request(transaction: ServerTransaction): void | Promise<void>;
  /** An ACK that no transaction took: one for a 2xx, or a stray. */
  ack(request: ParsedRequest, flow: Flow): void;
  /** Sees a request before any transaction is made for it. True if it has dealt with it; a refusal is sent. */
  stateless?(request: ParsedRequest, flow: Flow): boolean | Refusal;
  /** A response that matched no transaction. */
  stray?(response: ParsedResponse): void;
  closed?(flow: Flow): void;
  /** Input that was refused or dropped before it made a transaction. */
  discarded?(cause: string, flow: Flow): void;
}

const OVERLOADED = new Refusal(503, "Too many transactions in progress", [["Retry-After", "5"]]);

function stamp(headers: Headers, via: Via | undefined, flow: Flow): void {
  const stamped = via && stampVia(via, flow.address, flow.port);
  if (stamped !== undefined) headers.replaceFirst("via", stamped);
}

/** The transport and transaction layers together: bytes on one side, requests and replies on the other. */
export class Endpoint {
  readonly clock: Clock;
  readonly transport: Transport;
  readonly maxMessageBytes: number;
  readonly onFault: (error: unknown) => void;
  readonly mark: string;
  readonly windows: NotifyWindows;
  readonly #maxTransactions: number;
  readonly #servers: ServerTransactions;
  readonly #outlet: Outlet;
  readonly #tap: Tap;
  #gate: Gate | undefined;

  constructor(options: EndpointOptions) {
    const { clock, transport, resolver, maxMessageBytes, maxTransactions, mark = "", onFault } = options;
    if (mark !== "" && !isToken(mark)) throw new RangeError(`The mark ${JSON.stringify(mark)} is not a SIP token`);
    this.mark = mark;
    this.clock = clock;
    this.transport = transport;
    this.maxMessageBytes = maxMessageBytes;
    this.onFault = onFault;
    this.windows = options.windows ?? new NotifyWindows(clock);
    this.#maxTransactions = maxTransactions;
    this.#tap = new Tap(transport, onFault);
    this.#servers = new ServerTransactions(clock, this.#tap, mark);
    const paths = new Paths(clock, transport, resolver, options.reconnections);
    this.#outlet = { transactions: new ClientTransactions(clock, this.#tap, mark), paths, onFault };
  }

  /** How many transactions are in progress. */
  get transactions(): number {
    return this.#servers.size + this.#outlet.transactions.size;
  }

  /** The local tag for a dialog that we start. */
  newTag(): string {
    return this.mark + randomToken();
  }

  /** Makes this an endpoint that faces strangers, as a server's does. */
  protect(gate: Gate): void {
    this.#gate = gate;
    this.#outlet.paths.shunOwnServices();
  }

  /**
   * Shows `observer` every message as it is sent, or as it is received and before anything acts on it: retransmissions,
   * stateless answers and what cannot be parsed too, but no keep-alives. Returns the way to stop.
   */
  observe(observer: Observer): () => void {
    return this.#tap.observe(observer);
  }

  start(user: EndpointUser): void {
    this.transport.attach({
      receive: (data, flow, fault) => {
        try {
          this.#receive(user, data, flow, fault);
        } catch (error) {
          this.onFault(error);
        }
      },
      closed: (flow) => {
        try {
          this.#outlet.paths.reconnections.closed(flow.connection ?? "");
          this.#outlet.transactions.closed(flow.connection ?? "");
          user.closed?.(flow);
        } catch (error) {
          this.onFault(error);
        }
      },
    });
  }

  /** For an endpoint whose clock has been stopped: gives back its part of the limits that it shares with others. */
  abandon(): void {
    this.#servers.abandon();
  }

  /** Sends a request to a peer, or without one to wherever DNS says. It always ends in a final reply. */
  request(request: Request, peer: Peer | undefined, onReply: (reply: Reply) => void): Cancellable {
    const isCounted = request.method === "NOTIFY" && peer !== undefined;
    const taker = isCounted ? this.windows.count(request, peer.flow, onReply) : onReply;
    return new OutgoingRequest(this.#outlet, request, peer, taker);
  }

  /** Sends the ACK for a 2xx, which has no transaction (§17.1.1.3). */
  ack(request: Request, peer: Peer | undefined): void {
    const { paths, transactions } = this.#outlet;
    const sendOn = (flow: Flow | undefined): void => {
      if (flow !== undefined) this.#tap.send(flow, transactions.prepare(request, flow).data);
    };
    const flow = paths.current(request, peer);
    if (flow !== undefined) return sendOn(flow);
    const opened = paths.open(request, peer).next();
    opened.then(({ value }) => sendOn(value)).catch(this.onFault);
  }

  /** Sends a request once, with no transaction, under a Via of ours that has these parameters (§16.11). */
  passOn(request: Request, flow: Flow, parameters: string): void {
    const { address, port } = this.transport.localEnd(flow);
    const via = `SIP/2.0/${flow.protocol} ${formatHostPort(address, port)}${parameters};rport`;
    this.#tap.send(flow, serializeRequest(request, via));
  }

  passBack(response: Response, flow: Flow): void {
    this.#tap.send(flow, serializeResponse(response));
  }

  /**
   * The flows to a request's next hop, as DNS orders them (RFC 3263). Each is opened only when it is asked for, and
   * none to a hop that the caller shuns.
   */
  flowsTo(request: Request, shuns: (hop: Hop) => boolean = () => false): AsyncGenerator<Flow, undefined> {
    return this.#outlet.paths.open(request, undefined, shuns);
  }

  /** Notes who sent a request, so that dialogs which their device began on an earlier connection can reach it. */
  authenticated({ request, flow }: ServerTransaction, user: string): void {
    const contact = request.contacts[0]?.sip;
    if (contact !== undefined) this.#outlet.paths.reconnections.note(user, contact, flow);
  }

  #receive(user: EndpointUser, data: Buffer, flow: Flow, fault: Refusal | undefined): void {
    if (data.length <= 4) return; // A keep-alive of line ends.
    const parsed = parseMessage(data, data.length > this.maxMessageBytes ? tooLarge(this.maxMessageBytes) : fault);
    this.#tap.received(flow, data, parsed);
    switch (parsed.kind) {
      case "request":
        return this.#receiveRequest(user, parsed.request, flow, data.length);
      case "response":
        return this.#outlet.transactions.receive(parsed.response) ? undefined : user.stray?.(parsed.response);
      case "malformed":
        stamp(parsed.headers, parseVia(parsed.headers.list("via")[0] ?? ""), flow);
        if (parsed.method !== "ACK") this.#refuseStatelessly(parsed.headers, parsed.refusal, flow);
        return user.discarded?.(parsed.refusal.cause ?? "", flow);
      case "noise":
        return user.discarded?.(parsed.cause, flow);
    }
  }

  #receiveRequest(user: EndpointUser, request: ParsedRequest, flow: Flow, bytes: number): void {
    const key = keyOf(request);
    if (this.#servers.absorb(request, key)) return;
    stamp(request.headers, request.via, flow);
    const gate = request.method === "ACK" ? undefined : this.#gate;
    const turnedAway = gate?.enter(request, flow, bytes);
    if (turnedAway === "dropped") return;
    if (turnedAway !== undefined) return this.#refuseStatelessly(request.headers, turnedAway, flow);
    const stateless = user.stateless?.(request, flow) ?? false;
    if (stateless === true) return;
    if (request.method === "ACK") return user.ack(request, flow);
    // A CANCEL sheds load, and there is at most one for each INVITE.
    const full = this.#servers.size >= this.#maxTransactions && !this.#servers.wouldCancel(request);
    if (full || !this.#servers.hasRoomFor(bytes)) return this.#refuseStatelessly(request.headers, OVERLOADED, flow);

    const serve = (transaction: ServerTransaction): void => this.#serve(user, transaction, stateless);
    this.#servers.open(request, key, flow, bytes, serve, this.#charge);
  }

  readonly #charge = (): Charge | undefined => this.#gate?.charge();

  #serve(user: EndpointUser, transaction: ServerTransaction, refusal: Refusal | false): void {
    transaction.keeping = this.#gate?.keeping;
    try {
      if (refusal !== false) transaction.refuse(refusal);
      else if (transaction.request.method === "CANCEL") this.#servers.cancel(transaction);
      else user.request(transaction)?.catch((error: unknown) => this.#failed(transaction, error));
    } catch (error) {
      this.#failed(transaction, error);
    }
    transaction.keeping = undefined;
  }

  #failed(transaction: ServerTransaction, error: unknown): void {
    if (!transaction.answered) transaction.reply(500);
    this.onFault(error);
  }

  #refuseStatelessly(request: Headers, refusal: Refusal, flow: Flow): void {
    const to = parseAddress(request.get("to") ?? "");
    const tag = to !== undefined && tagOf(to) === undefined ? this.mark + statelessTag(request) : undefined;
    this.#tap.send(flow, serializeResponse(refusalTo(request, refusal, tag)));
  }
}
