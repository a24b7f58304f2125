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

/**
 * A request's branch and sent-by (RFC 3261 §17.2.3), with the fields that tell apart the requests of an
 * RFC 2543 client, or of one that reuses a branch. `join` copies, so the key does not hold the message.
 */
export function keyOf(request: ParsedRequest, method = request.method === "ACK" ? "INVITE" : request.method): string {
  const { via, callId, from, cseq } = request;
  return [method, via.parameters.get("branch"), via.host, via.port, cseq.number, tagOf(from), callId].join(" ");
}

interface Table {
  readonly clock: Clock;
  readonly transport: Pick<Transport, "send">;
  readonly entries: Map<string, Entry>;
  largeBytes: number;
}

/** What lingers until Timer J, so it does not hold the request. */
class Entry implements Wire {
  readonly machine: ServerMachine;
  /** Kept only for an INVITE, which a CANCEL may need. */
  invite: ServerTransaction | undefined;
  ended: (() => void) | undefined;
  state: "new" | "listed" | "terminated" = "new";
  readonly #table: Table;
  readonly #key: string;
  readonly #flow: Flow;
  readonly #largeBytes: number;

  constructor(table: Table, key: string, flow: Flow, largeBytes: number, isInvite: boolean) {
    this.#table = table;
    this.#key = key;
    this.#flow = flow;
    this.#largeBytes = largeBytes;
    this.machine = isInvite ? new InviteServer(this, () => this.invite?.reply(100)) : new NonInviteServer(this);
  }

  get clock(): Clock {
    return this.#table.clock;
  }

  get reliable(): boolean {
    return this.#flow.connection !== undefined;
  }

  send(data: Buffer): boolean {
    return this.#table.transport.send(this.#flow, data);
  }

  list(): void {
    this.state = "listed";
    this.#table.entries.set(this.#key, this);
    this.#table.largeBytes += this.#largeBytes;
  }

  terminated(): void {
    const listed = this.state === "listed";
    this.state = "terminated";
    if (!listed) return;
    this.#table.entries.delete(this.#key);
    this.#table.largeBytes -= this.#largeBytes;
    this.ended?.();
  }
}

/** The server transactions in progress, and the matching of requests to them. */
export class ServerTransactions {
  readonly #table: Table;
  readonly #mark: string;

  constructor(clock: Clock, transport: Pick<Transport, "send">, mark: string) {
    this.#table = { clock, transport, entries: new Map(), largeBytes: 0 };
    this.#mark = mark;
  }

  get size(): number {
    return this.#table.entries.size;
  }

  /** Deals with a retransmission, or the ACK for a failure. False for anything else. */
  absorb(request: ParsedRequest, key: string): boolean {
    const machine = this.#table.entries.get(key)?.machine;
    if (request.method === "ACK") return machine instanceof InviteServer && machine.acknowledged();
    machine?.retransmitted();
    return machine !== undefined;
  }

  /** A flood of large requests shuts out only other large ones. */
  hasRoomFor(bytes: number): boolean {
    return bytes <= LARGE_REQUEST || this.#table.largeBytes < LARGE_BYTES_HELD;
  }

  /**
   * Makes a request's transaction and gives it to `serve`. One that ends there and then, as a challenge does, never
   * enters the table. For any other, `charge` is called, and at the transaction's end what that returned.
   */
  open(
    request: ParsedRequest,
    key: string,
    flow: Flow,
    bytes: number,
    serve: (transaction: ServerTransaction) => void,
    charge: () => (() => void) | undefined,
  ): void {
    const isInvite = request.method === "INVITE";
    const entry = new Entry(this.#table, key, flow, bytes > LARGE_REQUEST ? bytes : 0, isInvite);
    const transaction = new ServerTransaction(request, flow, entry.machine, this.#mark);
    if (isInvite) entry.invite = transaction;
    serve(transaction);
    if (entry.state === "terminated") return;
    entry.list();
    entry.ended = charge();
  }

  abandon(): void {
    for (const entry of this.#table.entries.values()) entry.terminated();
  }

  /** Whether this is a CANCEL for an INVITE in progress. */
  wouldCancel(request: ParsedRequest): boolean {
    return request.method === "CANCEL" && this.#table.entries.has(keyOf(request, "INVITE"));
  }

  /** Answers a CANCEL and passes it on to its INVITE (§9.2). */
  cancel(cancel: ServerTransaction): void {
    const { request } = cancel;
    const invite = this.#table.entries.get(keyOf(request, "INVITE"))?.invite;
    if (invite === undefined) return void cancel.reply(481);
    cancel.respond(responseTo(request.headers, 200, tagOf(request.to) === undefined ? invite.tag : undefined));
    if (invite.answered) return invite.onLateCancel?.(request);
    if (invite.onCancel === undefined) invite.reply(487);
    else invite.onCancel(request);
  }
}
