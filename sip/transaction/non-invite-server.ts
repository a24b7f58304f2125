import type { ServerMachine, Wire } from "./machine.ts";
import { shelved } from "./shelf.ts";
import { TRANSACTION_TIMEOUT } from "./timers.ts";

/** RFC 3261 §17.2.2. Trying and Proceeding differ only in whether there is a response to repeat. */
export class NonInviteServer implements ServerMachine {
  readonly #wire: Wire;
  #completed = false;
  #last: Buffer | undefined;

  constructor(wire: Wire) {
    this.#wire = wire;
  }

  respond(status: number, data: Buffer): void {
    if (this.#completed) return;
    this.#last = this.#wire.reliable && status >= 200 ? undefined : shelved(data);
    this.#completed = status >= 200;
    this.#wire.send(data);
    if (this.#completed) this.#linger();
  }

  retransmitted(): void {
    if (this.#last !== undefined) this.#wire.send(this.#last);
  }

  abandon(data: Buffer | undefined): void {
    this.#completed = true;
    if (data !== undefined) this.#wire.send(data);
    this.#wire.terminated();
  }

  #linger(): void {
    if (this.#wire.reliable) this.#wire.terminated();
    else this.#wire.clock.after(TRANSACTION_TIMEOUT, this.#wire.terminated.bind(this.#wire)); // Timer J
  }
}
