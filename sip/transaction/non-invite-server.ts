import type { ServerMachine, ServerWire } from "./machine.ts";

/** RFC 3261 §17.2.2. Trying and Proceeding differ only in whether there is a response to repeat. */
export class NonInviteServer implements ServerMachine {
  readonly #wire: ServerWire;
  #completed = false;
  #provisional: Buffer | undefined;

  constructor(wire: ServerWire) {
    this.#wire = wire;
  }

  respond(status: number, data: Buffer): void {
    if (this.#completed) return;
    this.#completed = status >= 200;
    this.#wire.send(data);
    if (!this.#completed) this.#provisional = data;
    else if (this.#wire.reliable) this.#wire.terminated();
    else this.#wire.finished(data); // Timer J
  }

  retransmitted(): void {
    if (this.#provisional !== undefined) this.#wire.send(this.#provisional);
  }

  abandon(data: Buffer | undefined): void {
    this.#completed = true;
    if (data !== undefined) this.#wire.send(data);
    this.#wire.terminated();
  }
}
