import type { ParsedResponse } from "../message/parser.ts";
import type { ClientFailure, ClientMachine, ClientUser, Wire } from "./machine.ts";
import { Retransmission, T2 } from "./timers.ts";

/**
 * RFC 3261 §17.1.2. Completed exists only to absorb repeated responses until Timer K. Those that match
 * no transaction are dropped anyway (RFC 6026 §7.2), so a final response ends this one at once.
 */
export class NonInviteClient implements ClientMachine {
  readonly #wire: Wire;
  readonly #data: Buffer;
  readonly #user: ClientUser;
  #retransmission: Retransmission | undefined;
  #terminated = false;

  constructor(wire: Wire, data: Buffer, user: ClientUser) {
    this.#wire = wire;
    this.#data = data;
    this.#user = user;
  }

  start(): void {
    const resend = this.#wire.reliable ? undefined : (): void => this.#send();
    this.#retransmission = new Retransmission(this.#wire.clock, T2, resend, () => this.abort("timeout")); // E and F
    this.#send();
  }

  receive(response: ParsedResponse): void {
    if (response.status < 200) this.#retransmission?.slowDown();
    else this.#terminate();
    this.#user.response(response);
  }

  abort(failure: ClientFailure): void {
    if (this.#terminated) return;
    this.#terminate();
    this.#user.failed(failure);
  }

  #send(): void {
    if (!this.#wire.send(this.#data)) this.abort("transport");
  }

  #terminate(): void {
    this.#terminated = true;
    this.#retransmission?.cancel();
    this.#wire.terminated();
  }
}
