import type { Clock } from "../clock.ts";
import { tagOf } from "../message/address.ts";
import type { ParsedRequest } from "../message/parser.ts";
import { responseTo } from "../message/response.ts";
import { Transients } from "../transients.ts";
import type { Flow, Transport } from "../transport/flow.ts";
import { Finished, FinishedTransactions, type Charge } from "./finished.ts";
import { InviteServer } from "./invite-server.ts";
import type { ServerMachine, ServerWire } from "./machine.ts";
import { NonInviteServer } from "./non-invite-server.ts";
import { ServerTransaction } from "./server-transaction.ts";
import { TRANSACTION_TIMEOUT } from "./timers.ts";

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
  readonly entries: Transients<Entry>;
  readonly finished: FinishedTransactions;
}

/** A transaction until it has finished or terminated. */
class Entry implements ServerWire {
  readonly machine: ServerMachine;
  /** Kept only for an INVITE, which a CANCEL may need. */
  invite: ServerTransaction | undefined;
  state: "new" | "listed" | "over" = "new";
  readonly #table: Table;
  readonly #key: string;
  readonly #flow: Flow;
  #charge: Charge | undefined;
  /** Once it has finished: the response to repeat, or for an INVITE the To tag that a late CANCEL is answered with. */
  #outcome: Buffer | undefined;

  constructor(table: Table, key: string, flow: Flow, isInvite: boolean) {
    this.#table = table;
    this.#key = key;
    this.#flow = flow;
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

  list(charge: Charge | undefined): void {
    this.#charge = charge;
    if (this.#outcome !== undefined) return this.#retire(this.#outcome);
    this.state = "listed";
    this.#table.entries.set(this.#key, this);
  }

  finished(response?: Buffer): void {
    if (this.invite?.onLateCancel !== undefined) {
      return void this.clock.after(TRANSACTION_TIMEOUT, () => this.terminated());
    }
    this.#outcome = response ?? Buffer.from(this.invite?.tag ?? "");
    if (this.state !== "listed") return;
    this.#table.entries.delete(this.#key);
    this.#retire(this.#outcome);
  }

  terminated(): void {
    const listed = this.state === "listed";
    this.state = "over";
    if (!listed) return;
    this.#table.entries.delete(this.#key);
    this.#charge?.release();
  }

  #retire(outcome: Buffer): void {
    this.state = "over";
    this.#table.finished.add(new Finished(this.#key, outcome, this.#flow, this.#charge));
  }
}

/** The server transactions in progress, and the matching of requests to them. */
export class ServerTransactions {
  readonly #table: Table;
  readonly #mark: string;
  #largeBytes = 0;

  constructor(clock: Clock, transport: Pick<Transport, "send">, mark: string) {
    this.#table = { clock, transport, entries: new Transients(), finished: new FinishedTransactions(clock) };
    this.#mark = mark;
  }

  get size(): number {
    return this.#table.entries.size + this.#table.finished.size;
  }

  /** Deals with a retransmission, or the ACK for a failure. False for anything else. */
  absorb({ method }: ParsedRequest, key: string): boolean {
    const { entries, finished, transport } = this.#table;
    const machine = entries.get(key)?.machine;
    if (method === "ACK") return machine instanceof InviteServer && machine.acknowledged();
    if (machine !== undefined) {
      machine.retransmitted();
      return true;
    }
    const earlier = finished.find(key);
    if (earlier !== undefined && method !== "INVITE") transport.send(earlier.flow, earlier.outcome);
    return earlier !== undefined;
  }

  /** A flood of large requests shuts out only other large ones. */
  hasRoomFor(bytes: number): boolean {
    return bytes <= LARGE_REQUEST || this.#largeBytes < LARGE_BYTES_HELD;
  }

  /**
   * Makes a request's transaction and gives it to `serve`. One that ends there and then, as a challenge does, never
   * enters the table. For any other, `charge` is called, and what it returns is released at the transaction's end.
   */
  open(
    request: ParsedRequest,
    key: string,
    flow: Flow,
    bytes: number,
    serve: (transaction: ServerTransaction) => void,
    charge: () => Charge | undefined,
  ): void {
    const isInvite = request.method === "INVITE";
    const entry = new Entry(this.#table, key, flow, isInvite);
    const transaction = new ServerTransaction(request, flow, entry.machine, this.#mark);
    if (isInvite) entry.invite = transaction;
    serve(transaction);
    if (entry.state === "new") entry.list(bytes > LARGE_REQUEST ? this.#chargeLarge(bytes, charge()) : charge());
  }

  abandon(): void {
    for (const entry of this.#table.entries.values()) entry.terminated();
    this.#table.finished.clear();
  }

  /** Whether this is a CANCEL for an INVITE in progress. */
  wouldCancel(request: ParsedRequest): boolean {
    if (request.method !== "CANCEL") return false;
    const key = keyOf(request, "INVITE");
    return this.#table.entries.get(key) !== undefined || this.#table.finished.find(key) !== undefined;
  }

  /** Answers a CANCEL and passes it on to its INVITE (§9.2). */
  cancel(cancel: ServerTransaction): void {
    const { request } = cancel;
    const key = keyOf(request, "INVITE");
    const invite = this.#table.entries.get(key)?.invite;
    const tag = invite?.tag ?? this.#table.finished.find(key)?.outcome.toString();
    if (tag === undefined) return void cancel.reply(481);
    cancel.respond(responseTo(request.headers, 200, tagOf(request.to) === undefined ? tag : undefined));
    if (invite === undefined || invite.answered) return invite?.onLateCancel?.(request);
    if (invite.onCancel === undefined) invite.reply(487);
    else invite.onCancel(request);
  }

  #chargeLarge(bytes: number, other: Charge | undefined): Charge {
    this.#largeBytes += bytes;
    return {
      release: (): void => {
        this.#largeBytes -= bytes;
        other?.release();
      },
    };
  }
}
