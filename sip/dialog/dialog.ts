import type { Endpoint } from "../endpoint.ts";
import { parseAddress, type Address } from "../message/address.ts";
import { Headers, type Field } from "../message/headers.ts";
import { NO_BODY, type Request, type Response } from "../message/message.ts";
import type { ParsedRequest } from "../message/parser.ts";
import { parseSipUri, withoutHeaders } from "../message/uri.ts";
import type { Cancellable } from "../transaction/client-transactions.ts";
import type { Reply } from "../transaction/outgoing-request.ts";
import type { Peer } from "../transaction/paths.ts";
import type { ServerTransaction } from "../transaction/server-transaction.ts";
import { T1 } from "../transaction/timers.ts";
import { asSecure, type Flow } from "../transport/flow.ts";

/** All of a dialog (RFC 3261 §12), as plain data that can be stored. */
export interface DialogState {
  readonly callId: string;
  readonly localTag: string;
  readonly remoteTag: string;
  /** The From of our requests, tag included. */
  readonly local: string;
  /** Their To. */
  readonly remote: string;
  /** Our Contact. */
  contact: string;
  readonly routeSet: readonly string[];
  remoteTarget: string;
  /** The same object for as long as the peer stays on one flow. */
  peer: Peer;
  /** The `+sip.instance` under which the peer had registered, by which it is known on another connection. */
  instance?: string | undefined;
  localSequence: number;
  /** -1 until the peer has sent a request. */
  remoteSequence: number;
}

/** A session or a subscription. Several may share a dialog, which lasts as long as any of them (RFC 5057). */
export interface Usage {
  readonly isSession?: boolean;
  claims(request: ParsedRequest): boolean;
  receive(transaction: ServerTransaction): void | Promise<void>;
  ack?(request: ParsedRequest): void;
  /** Our Contact has changed, which the peer learns from the next target refresh (§12.2). */
  relocated?(): void;
}

/** Sends the requests of a client's dialogs, which may be challenged or need a new connection. */
export type DialogSend = (state: DialogState, request: Request, onReply: (reply: Reply) => void) => Cancellable;

const CARRY_CONTACT = new Set(["INVITE", "UPDATE", "SUBSCRIBE", "NOTIFY", "REFER"]);
/** How many requests of ours one stored snapshot covers. */
const RESERVED = 1000;
const LONGEST_TARGET = 2048;
/** With doubling waits, a peer has half a minute to come back. */
const MOST_LAST_RETRIES = 5;

function sameFlow(a: Flow, b: Flow): boolean {
  return a.connection === b.connection && a.address === b.address && a.port === b.port && a.edge === b.edge;
}

export function dialogId(callId: string, localTag: string, remoteTag: string): string {
  return `${localTag} ${remoteTag} ${callId}`;
}

export class Dialog {
  readonly id: string;
  readonly state: DialogState;
  readonly endpoint: Endpoint;
  /** The last `snapshot` should be replaced: the peer has moved, or half of the reserved numbers are used. */
  onOutdated: (() => void) | undefined;
  readonly #table: Map<string, Dialog>;
  readonly #send: DialogSend | undefined;
  #usages: readonly Usage[] = [];
  #reservedUntil = Infinity;

  constructor(endpoint: Endpoint, table: Map<string, Dialog>, state: DialogState, send?: DialogSend) {
    this.id = dialogId(state.callId, state.localTag, state.remoteTag);
    this.state = state;
    this.endpoint = endpoint;
    this.#table = table;
    this.#send = send;
  }

  get subscriptions(): number {
    return this.#usages.reduce((count, { isSession }) => (isSession === true ? count : count + 1), 0);
  }

  /** The state to store. Its CSeq is the end of a reserved range, so requests after a restart are in order. */
  snapshot(): DialogState {
    if (this.#reservedUntil === Infinity || this.#runsShort) this.#reservedUntil = this.state.localSequence + RESERVED;
    return { ...this.state, localSequence: this.#reservedUntil };
  }

  /** The newest usage has first claim on a request. */
  use(usage: Usage): void {
    this.#usages = [usage, ...this.#usages];
    this.#table.set(this.id, this);
  }

  release(usage: Usage): void {
    this.#usages = this.#usages.filter((other) => other !== usage);
    if (this.#usages.length === 0) this.#table.delete(this.id);
  }

  /** A request within the dialog (§12.2.1.1). Only an ACK is given its `sequence`. */
  build(method: string, fields: readonly Field[] = [], body = NO_BODY, sequence = ++this.state.localSequence): Request {
    const { callId, local, remote, contact, routeSet, remoteTarget } = this.state;
    const first = routeSet[0] === undefined ? undefined : parseAddress(routeSet[0]);
    const strict = first?.sip?.parameters.has("lr") === false;
    const headers = new Headers();
    for (const route of strict ? [...routeSet.slice(1), `<${remoteTarget}>`] : routeSet) headers.add("Route", route);
    headers.add("Max-Forwards", "70").add("From", local).add("To", remote);
    headers.add("Call-ID", callId).add("CSeq", `${sequence} ${method}`);
    if (CARRY_CONTACT.has(method)) headers.add("Contact", contact);
    return { method, uri: withoutHeaders(strict ? first.uri : remoteTarget), headers: headers.addAll(fields), body };
  }

  send(request: Request, onReply: (reply: Reply) => void = () => undefined): Cancellable {
    if (this.#runsShort) this.onOutdated?.();
    return this.#send?.(this.state, request, onReply) ?? this.endpoint.request(request, this.state.peer, onReply);
  }

  /**
   * Sends the request that ends a usage, which nothing later would make up for. It is sent anew while the peer's
   * connection is down, and after a 500, as when a later request of the dialog has overtaken it (§12.2.2).
   */
  sendLast(method: string, fields: readonly Field[] = [], body?: Buffer): void {
    const attempt = (retries: number): void => {
      this.send(this.build(method, fields, body), ({ status, flow }) => {
        const passing = status === 500 || (status === 503 && flow === undefined);
        if (!passing || retries === MOST_LAST_RETRIES) return;
        this.endpoint.clock.after(2 * T1 * 2 ** retries, () => attempt(retries + 1));
      });
    };
    attempt(0);
  }

  /** The remote target once a message with this Contact has been accepted. One that we cannot use changes nothing. */
  targetAfter(contact: Address | undefined): string {
    return contact?.sip !== undefined && contact.uri.length <= LONGEST_TARGET ? contact.uri : this.state.remoteTarget;
  }

  /** Accepts a request that makes this dialog or refreshes its target (§12.1.1, §12.2.2). */
  accept(transaction: ServerTransaction, fields: readonly Field[], body?: Buffer): Response {
    const { headers, contacts } = transaction.request;
    this.state.remoteTarget = this.targetAfter(contacts[0]);
    const routes = headers.lines("record-route").map((route): Field => ["Record-Route", route]);
    return transaction.reply(200, [...routes, ["Contact", this.state.contact], ...fields], body);
  }

  /** Takes the target from a 2xx to a target refresh of ours (§12.2.1.2). */
  retarget({ headers }: Response): void {
    this.state.remoteTarget = this.targetAfter(parseAddress(headers.list("contact")[0] ?? ""));
  }

  receive(transaction: ServerTransaction): void | Promise<void> {
    const { request } = transaction;
    const { state } = this;
    if (request.cseq.number <= state.remoteSequence) return void transaction.reply(500, [["Retry-After", "1"]]);
    state.remoteSequence = request.cseq.number;
    if (this.#hasMoved(transaction)) {
      state.peer = { flow: transaction.flow, user: state.peer.user };
      this.onOutdated?.();
    }
    const usage = this.#usages.find((candidate) => candidate.claims(request));
    return usage === undefined ? void transaction.reply(481) : usage.receive(transaction);
  }

  ack(request: ParsedRequest): void {
    for (const usage of this.#usages) usage.ack?.(request);
  }

  relocate(contact: string): void {
    if (contact === this.state.contact) return;
    this.state.contact = contact;
    for (const usage of this.#usages) usage.relocated?.();
  }

  get #runsShort(): boolean {
    return this.#reservedUntil - this.state.localSequence < RESERVED / 2;
  }

  #hasMoved({ request, flow }: ServerTransaction): boolean {
    const old = this.state.peer.flow;
    if (sameFlow(flow, old) || !asSecure(flow, old)) return false;
    if (old.protocol !== "UDP" || flow.protocol !== "TCP" || flow.address !== old.address) return true;
    // A UDP phone opens a connection just for a large request (§18.1.1), and then its Contact still says UDP.
    const transport = parseSipUri(this.targetAfter(request.contacts[0]))?.parameters.get("transport");
    return transport?.toLowerCase() === "tcp";
  }
}
