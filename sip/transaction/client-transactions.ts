import type { Clock } from "../clock.ts";
import { Headers, type Field } from "../message/headers.ts";
import { NO_BODY, sequenceOf, serializeRequest, type Request } from "../message/message.ts";
import type { ParsedResponse } from "../message/parser.ts";
import { formatHostPort } from "../message/uri.ts";
import { BRANCH_COOKIE } from "../message/via.ts";
import { randomToken } from "../token.ts";
import type { Flow, Transport } from "../transport/flow.ts";
import { Chains } from "../chains.ts";
import { InviteClient, type InviteMessages } from "./invite-client.ts";
import type { ClientMachine, ClientUser, Wire } from "./machine.ts";
import { NonInviteClient } from "./non-invite-client.ts";

/** A request as it will leave on one flow, under a Via of ours. */
export interface Prepared {
  readonly request: Request;
  readonly flow: Flow;
  readonly branch: string;
  readonly via: string;
  readonly data: Buffer;
}

export interface Cancellable {
  /** Sends CANCEL for an INVITE that has no final response yet. `fields` go in it. */
  cancel(fields?: readonly Field[]): void;
}

const DIGITS_HASHED = 6;
const IGNORE: ClientUser = { response: () => undefined, failed: () => undefined };
const NOT_CANCELLABLE: Cancellable = { cancel: () => undefined };

/** A CANCEL, or the ACK for a failure: both repeat the INVITE that they belong to (RFC 3261 §9.1, §17.1.1.3). */
function companionOf(invite: Request, method: "ACK" | "CANCEL", to: string | undefined): Request {
  const headers = new Headers([
    ["Max-Forwards", "70"],
    ...invite.headers.lines("route").map((route): Field => ["Route", route]),
    ["From", invite.headers.get("from") ?? ""],
    ["To", to ?? ""],
    ["Call-ID", invite.headers.get("call-id") ?? ""],
    ["CSeq", `${sequenceOf(invite)} ${method}`],
  ]);
  return { method, uri: invite.uri, headers, body: NO_BODY };
}

/** Our branches end in random hexadecimal digits, which need no mixing. Any other text gives some number. */
function hashOf(branch: string): number {
  let hash = 0;
  for (let at = Math.max(0, branch.length - DIGITS_HASHED); at < branch.length; at++) {
    const code = branch.charCodeAt(at);
    hash = (hash << 4) | ((code + 9 * (code >> 6)) & 15);
  }
  return hash;
}

interface Table {
  readonly clock: Clock;
  readonly transport: Pick<Transport, "send" | "localEnd">;
  readonly entries: Chains<Entry>;
  readonly byConnection: Map<string, Set<Entry>>;
}

class Entry implements Wire {
  readonly branch: string;
  readonly method: string;
  readonly hash: number;
  neighbour: Entry | undefined;
  machine: ClientMachine | undefined;
  readonly #table: Table;
  readonly #flow: Flow;

  constructor(table: Table, { request, flow, branch }: Prepared) {
    this.method = request.method;
    this.#table = table;
    this.branch = branch;
    this.hash = hashOf(branch);
    this.#flow = flow;
  }

  get clock(): Clock {
    return this.#table.clock;
  }

  get reliable(): boolean {
    return this.#flow.connection !== undefined;
  }

  run(machine: ClientMachine): void {
    const { entries, byConnection } = this.#table;
    const { connection } = this.#flow;
    this.machine = machine;
    entries.add(this);
    if (connection !== undefined) byConnection.set(connection, (byConnection.get(connection) ?? new Set()).add(this));
    machine.start();
  }

  send(data: Buffer): boolean {
    return this.#table.transport.send(this.#flow, data);
  }

  terminated(): void {
    const { entries, byConnection } = this.#table;
    const { connection } = this.#flow;
    entries.delete(this);
    if (connection === undefined) return;
    const others = byConnection.get(connection);
    if (others?.delete(this) === true && others.size === 0) byConnection.delete(connection);
  }
}

/** The client transactions in progress, and the matching of responses to them (§17.1.3). */
export class ClientTransactions {
  readonly #table: Table;
  readonly #branchPrefix: string;
  /** Nearly every request has the Via of the one before it, up to the branch. */
  #latest = { protocol: "", address: "", port: 0, viaStart: "" };

  constructor(clock: Clock, transport: Pick<Transport, "send" | "localEnd">, mark: string) {
    this.#table = { clock, transport, entries: new Chains(), byConnection: new Map() };
    this.#branchPrefix = BRANCH_COOKIE + mark;
  }

  get size(): number {
    return this.#table.entries.size;
  }

  prepare(request: Request, flow: Flow): Prepared {
    const branch = this.#branchPrefix + randomToken();
    const via = `${this.#viaStart(flow)}${branch};rport`;
    return { request, flow, branch, via, data: serializeRequest(request, via) };
  }

  start(prepared: Prepared, user: ClientUser): Cancellable {
    if (prepared.request.method === "INVITE") return this.#invite(prepared, user);
    const entry = new Entry(this.#table, prepared);
    entry.run(new NonInviteClient(entry, prepared.data, user));
    return NOT_CANCELLABLE;
  }

  /** False if it matches nothing. A stateful proxy must then drop it (RFC 6026 §7.3). */
  receive(response: ParsedResponse): boolean {
    const branch = response.via.parameters.get("branch") ?? "";
    const { method } = response.cseq;
    let entry = this.#table.entries.first(hashOf(branch));
    while (entry !== undefined && (entry.method !== method || entry.branch !== branch)) entry = entry.neighbour;
    entry?.machine?.receive(response);
    return entry !== undefined;
  }

  closed(connection: string): void {
    for (const { machine } of this.#table.byConnection.get(connection) ?? []) machine?.abort("transport");
    this.#table.byConnection.delete(connection);
  }

  #viaStart(flow: Flow): string {
    const { protocol } = flow;
    const { address, port } = this.#table.transport.localEnd(flow);
    const latest = this.#latest;
    if (latest.protocol === protocol && latest.address === address && latest.port === port) return latest.viaStart;
    const viaStart = [`SIP/2.0/${protocol}`, `${formatHostPort(address, port)};branch=`].join(" ");
    this.#latest = { protocol, address, port, viaStart };
    return viaStart;
  }

  #invite(prepared: Prepared, user: ClientUser): Cancellable {
    const { request, flow, branch, via } = prepared;
    const messages: InviteMessages = {
      ack: (response) => serializeRequest(companionOf(request, "ACK", response.headers.get("to")), via),
      sendCancel: (fields) => {
        const cancel = companionOf(request, "CANCEL", request.headers.get("to"));
        cancel.headers.addAll(fields);
        this.start({ request: cancel, flow, branch, via, data: serializeRequest(cancel, via) }, IGNORE);
      },
    };
    const entry = new Entry(this.#table, prepared);
    const machine = new InviteClient(entry, prepared.data, messages, user);
    entry.run(machine);
    return machine;
  }
}
