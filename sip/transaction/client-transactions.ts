import type { Clock } from "../clock.ts";
import { Headers, type Field } from "../message/headers.ts";
import { NO_BODY, sequenceOf, serializeRequest, type Request } from "../message/message.ts";
import type { ParsedResponse } from "../message/parser.ts";
import { formatHostPort } from "../message/uri.ts";
import { BRANCH_COOKIE } from "../message/via.ts";
import { randomToken } from "../token.ts";
import type { Flow, Transport } from "../transport/flow.ts";
import { InviteClient } from "./invite-client.ts";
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

/** The client transactions in progress, and the matching of responses to them (§17.1.3). */
export class ClientTransactions {
  readonly #clock: Clock;
  readonly #mark: string;
  readonly #transport: Pick<Transport, "send" | "localEnd">;
  readonly #machines = new Map<string, ClientMachine>();
  readonly #byConnection = new Map<string, Set<ClientMachine>>();

  constructor(clock: Clock, transport: Pick<Transport, "send" | "localEnd">, mark: string) {
    this.#mark = mark;
    this.#clock = clock;
    this.#transport = transport;
  }

  get size(): number {
    return this.#machines.size;
  }

  prepare(request: Request, flow: Flow): Prepared {
    const { address, port } = this.#transport.localEnd(flow);
    const branch = BRANCH_COOKIE + this.#mark + randomToken();
    const via = `SIP/2.0/${flow.protocol} ${formatHostPort(address, port)};branch=${branch};rport`;
    return { request, flow, branch, via, data: serializeRequest(request, via) };
  }

  start(prepared: Prepared, user: ClientUser): Cancellable {
    const { request, via, data } = prepared;
    if (request.method !== "INVITE") {
      this.#run(prepared, (wire) => new NonInviteClient(wire, data, user));
      return NOT_CANCELLABLE;
    }
    let cancelFields: readonly Field[] = [];
    const messages = {
      invite: data,
      ack: (response: ParsedResponse) => serializeRequest(companionOf(request, "ACK", response.headers.get("to")), via),
      sendCancel: (): void => {
        const cancel = companionOf(request, "CANCEL", request.headers.get("to"));
        cancel.headers.addAll(cancelFields);
        this.start({ ...prepared, request: cancel, data: serializeRequest(cancel, via) }, IGNORE);
      },
    };
    const machine = this.#run(prepared, (wire) => new InviteClient(wire, messages, user));
    return {
      cancel(fields = []): void {
        cancelFields = fields;
        machine.cancel();
      },
    };
  }

  /** False if it matches nothing. A stateful proxy must then drop it (RFC 6026 §7.3). */
  receive(response: ParsedResponse): boolean {
    const machine = this.#machines.get(`${response.via.parameters.get("branch") ?? ""} ${response.cseq.method}`);
    machine?.receive(response);
    return machine !== undefined;
  }

  closed(connection: string): void {
    for (const machine of this.#byConnection.get(connection) ?? []) machine.abort("transport");
    this.#byConnection.delete(connection);
  }

  #run<Machine extends ClientMachine>({ request, flow, branch }: Prepared, make: (wire: Wire) => Machine): Machine {
    const key = `${branch} ${request.method}`;
    const { connection } = flow;
    const machine = make({
      clock: this.#clock,
      reliable: connection !== undefined,
      send: (data) => this.#transport.send(flow, data),
      terminated: () => {
        this.#machines.delete(key);
        if (connection === undefined) return;
        const machines = this.#byConnection.get(connection);
        if (machines?.delete(machine) === true && machines.size === 0) this.#byConnection.delete(connection);
      },
    });
    this.#machines.set(key, machine);
    if (connection !== undefined) {
      this.#byConnection.set(connection, (this.#byConnection.get(connection) ?? new Set()).add(machine));
    }
    machine.start();
    return machine;
  }
}
