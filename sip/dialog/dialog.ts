import { detached } from "../detached.ts";
import type { Endpoint } from "../endpoint.ts";
import { parseAddress, type Address } from "../message/address.ts";
import { Headers, type Field } from "../message/headers.ts";
import { NO_BODY, type Request, type Response } from "../message/message.ts";
import type { ParsedRequest } from "../message/parser.ts";
import { parseSipUri, withoutHeaders } from "../message/uri.ts";
import type { Cancellable } from "../transaction/client-transactions.ts";
import type { Reply } from "../transaction/outgoing-request.ts";
import type { ServerTransaction } from "../transaction/server-transaction.ts";
import { T1 } from "../transaction/timers.ts";
import { asSecure, type Flow } from "../transport/flow.ts";
import type { DialogTable } from "./dialog-table.ts";
import { dialogId, type DialogState } from "./state.ts";

export type { DialogState };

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

/** Header fields, or lines as `Headers.written` takes them. */
type Fields = readonly Field[] | string;

const CARRY_CONTACT = new Set(["INVITE", "UPDATE", "SUBSCRIBE", "NOTIFY", "REFER"]);
/** How many requests of ours one stored snapshot covers. */
const RESERVED = 1000;
const LONGEST_TARGET = 2048;
/** With doubling waits, a peer has half a minute to come back. */
const MOST_LAST_RETRIES = 5;

function sameFlow(a: Flow, b: Flow): boolean {
  return a.connection === b.connection && a.address === b.address && a.port === b.port && a.edge === b.edge;
}

/** What all of an endpoint's dialogs share. */
export interface DialogContext {
  readonly endpoint: Endpoint;
  readonly table: DialogTable<Dialog>;
  readonly send: DialogSend | undefined;
  /** How many of their usages are subscriptions. */
  subscriptions: number;
}

export class Dialog {
  readonly state: DialogState;
  /** The last `snapshot` should be replaced: the peer has moved, or half of the reserved numbers are used. */
  onOutdated: (() => void) | undefined;
  readonly #context: DialogContext;
  /** Nearly every dialog has one, and then needs no array. */
  #used: Usage | Usage[] | undefined;
  #reservedUntil: number | undefined;

  constructor(context: DialogContext, state: DialogState) {
    this.#context = context;
    this.state = state;
  }

  get id(): string {
    return dialogId(this.state.callId, this.state.localTag, this.state.remoteTag);
  }

  get endpoint(): Endpoint {
    return this.#context.endpoint;
  }

  /** The state to store. Its CSeq is the end of a reserved range, so requests after a restart are in order. */
  snapshot(): DialogState {
    if (this.#reservedUntil === undefined || this.#runsShort) this.#reservedUntil = this.state.localSequence + RESERVED;
    return { ...this.state, localSequence: this.#reservedUntil };
  }

  /** The newest usage has first claim on a request. */
  use(usage: Usage): void {
    this.#used = this.#used === undefined ? usage : [usage, ...this.#usages];
    this.#context.table.add(this);
    if (usage.isSession !== true) this.#context.subscriptions++;
  }

  release(usage: Usage): void {
    const usages = this.#usages;
    const others = usages.filter((other) => other !== usage);
    this.#used = others.length > 1 ? others : others[0];
    if (others.length === 0) this.#context.table.delete(this);
    if (usage.isSession !== true) this.#context.subscriptions -= usages.length - others.length;
  }

  /** A request within the dialog (§12.2.1.1). Only an ACK is given its `sequence`. */
  build(method: string, fields: Fields = "", body = NO_BODY, sequence = ++this.state.localSequence): Request {
    const { callId, local, remote, contact, routeSet, remoteTarget } = this.state;
    const first = routeSet[0] === undefined ? undefined : parseAddress(routeSet[0]);
    const strict = first?.sip?.parameters.has("lr") === false;
    let lines = "";
    for (const route of strict ? [...routeSet.slice(1), `<${remoteTarget}>`] : routeSet) lines += `Route: ${route}\r\n`;
    lines += `Max-Forwards: 70\r\nFrom: ${local}\r\nTo: ${remote}\r\nCall-ID: ${callId}\r\nCSeq: ${sequence} ${method}\r\n`;
    if (CARRY_CONTACT.has(method)) lines += `Contact: ${contact}\r\n`;
    lines += typeof fields === "string" ? fields : new Headers(fields).toString();
    return { method, uri: withoutHeaders(strict ? first.uri : remoteTarget), headers: Headers.written(lines), body };
  }

  send(request: Request, onReply: (reply: Reply) => void = () => undefined): Cancellable {
    if (this.#runsShort) this.onOutdated?.();
    return (
      this.#context.send?.(this.state, request, onReply) ?? this.endpoint.request(request, this.state.peer, onReply)
    );
  }

  /**
   * Sends the request that ends a usage, which nothing later would make up for. It is sent anew while the peer's
   * connection is down, and after a 500, as when a later request of the dialog has overtaken it (§12.2.2).
   */
  sendLast(method: string, fields: Fields = "", body?: Buffer): void {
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
    const { remoteTarget } = this.state;
    if (contact?.sip === undefined || contact.uri.length > LONGEST_TARGET) return remoteTarget;
    return contact.uri === remoteTarget ? remoteTarget : detached(contact.uri);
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

  get #usages(): readonly Usage[] {
    if (this.#used === undefined) return [];
    return Array.isArray(this.#used) ? this.#used : [this.#used];
  }

  get #runsShort(): boolean {
    return this.#reservedUntil !== undefined && this.#reservedUntil - this.state.localSequence < RESERVED / 2;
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
