import type { Clock } from "../clock.ts";
import { tagOf } from "../message/address.ts";
import type { ParsedRequest } from "../message/parser.ts";
import { responseTo } from "../message/response.ts";
import type { Flow, Transport } from "../transport/flow.ts";
import { InviteServer } from "./invite-server.ts";
import type { ServerMachine, Wire } from "./machine.ts";
import { NonInviteServer } from "./non-invite-server.ts";
import { ServerTransaction } from "./server-transaction.ts";

/** Requests above this size share a budget, since a count of transactions does not bound their memory. */
export const LARGE_REQUEST = 4096;
export const LARGE_BYTES_HELD = 32 * 1024 * 1024;

interface Entry {
  readonly machine: ServerMachine;
  /** Kept only for an INVITE, which a CANCEL may need. */
  readonly invite: ServerTransaction | undefined;
  ended?: (() => void) | undefined;
}

/**
 * A request's branch and sent-by (RFC 3261 §17.2.3), with the fields that tell apart the requests of an
 * RFC 2543 client, or of one that reuses a branch.
 */
function keyOf({ via, callId, from, cseq }: ParsedRequest, method: string): string {
  const branch = via.parameters.get("branch") ?? "";
  return `${method} ${branch} ${via.host}:${via.port ?? ""} ${cseq.number} ${tagOf(from) ?? ""} ${callId}`;
}

/** The server transactions in progress, and the matching of requests to them. */
export class ServerTransactions {
  readonly #clock: Clock;
  readonly #mark: string;
  readonly #transport: Pick<Transport, "send">;
  readonly #entries = new Map<string, Entry>();
  #largeBytes = 0;

  constructor(clock: Clock, transport: Pick<Transport, "send">, mark: string) {
    this.#mark = mark;
    this.#clock = clock;
    this.#transport = transport;
  }

  get size(): number {
    return this.#entries.size;
  }

  /** Deals with a retransmission, or the ACK for a failure. False for anything else. */
  absorb(request: ParsedRequest): boolean {
    const ack = request.method === "ACK";
    const machine = this.#entries.get(keyOf(request, ack ? "INVITE" : request.method))?.machine;
    if (ack) return machine instanceof InviteServer && machine.acknowledged();
    machine?.retransmitted();
    return machine !== undefined;
  }

  /** A flood of large requests shuts out only other large ones. */
  hasRoomFor(bytes: number): boolean {
    return bytes <= LARGE_REQUEST || this.#largeBytes < LARGE_BYTES_HELD;
  }

  open(request: ParsedRequest, flow: Flow, bytes = 0): ServerTransaction {
    const key = keyOf(request, request.method);
    const wire = this.#wire(key, flow, bytes > LARGE_REQUEST ? bytes : 0);
    const invite = request.method === "INVITE";
    const machine = invite ? new InviteServer(wire, () => transaction.reply(100)) : new NonInviteServer(wire);
    const transaction: ServerTransaction = new ServerTransaction(request, flow, machine, this.#mark);
    this.#entries.set(key, { machine, invite: invite ? transaction : undefined });
    return transaction;
  }

  /** If the request's transaction is still in progress, calls `begin`, and at its end what that returned. */
  whileOpen(request: ParsedRequest, begin: () => (() => void) | undefined): void {
    const entry = this.#entries.get(keyOf(request, request.method));
    if (entry !== undefined) entry.ended = begin();
  }

  /** Whether this is a CANCEL for an INVITE in progress. */
  wouldCancel(request: ParsedRequest): boolean {
    return request.method === "CANCEL" && this.#entries.has(keyOf(request, "INVITE"));
  }

  /** Answers a CANCEL and passes it on to its INVITE (§9.2). */
  cancel(cancel: ServerTransaction): void {
    const { request } = cancel;
    const invite = this.#entries.get(keyOf(request, "INVITE"))?.invite;
    if (invite === undefined) return void cancel.reply(481);
    cancel.respond(responseTo(request.headers, 200, tagOf(request.to) === undefined ? invite.tag : undefined));
    if (invite.answered) return invite.onLateCancel?.(request);
    if (invite.onCancel === undefined) invite.reply(487);
    else invite.onCancel(request);
  }

  /** Built apart from `open`, so that what lingers until Timer J does not hold the request. */
  #wire(key: string, flow: Flow, largeBytes: number): Wire {
    this.#largeBytes += largeBytes;
    return {
      clock: this.#clock,
      reliable: flow.connection !== undefined,
      send: (data) => this.#transport.send(flow, data),
      terminated: () => {
        this.#entries.get(key)?.ended?.();
        if (this.#entries.delete(key)) this.#largeBytes -= largeBytes;
      },
    };
  }
}
