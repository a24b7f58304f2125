import type { Timer } from "../clock.ts";
import type { ServerMachine, ServerWire } from "./machine.ts";
import { shelved } from "./shelf.ts";
import { Retransmission, T2, T4 } from "./timers.ts";

const TRYING_DELAY = 200;

/** RFC 3261 §17.2.1, as RFC 6026 §7.1 amends it. A failure to send changes no state. */
export class InviteServer implements ServerMachine {
  readonly #wire: ServerWire;
  #state: "proceeding" | "accepted" | "completed" | "confirmed" = "proceeding";
  #last: Buffer | undefined;
  #timer: Timer | undefined;

  constructor(wire: ServerWire, trying: () => void) {
    this.#wire = wire;
    this.#timer = wire.clock.after(TRYING_DELAY, trying);
  }

  respond(status: number, data: Buffer): void {
    if (this.#state === "proceeding") this.#respondInProceeding(status, data);
    else if (this.#state === "accepted" && status >= 200 && status < 300) this.#wire.send(data);
  }

  retransmitted(): void {
    if (this.#last !== undefined) this.#wire.send(this.#last);
  }

  abandon(data: Buffer | undefined): void {
    this.#state = "confirmed";
    this.#timer?.cancel();
    if (data !== undefined) this.#wire.send(data);
    this.#wire.terminated();
  }

  /** Takes a matching ACK. False if it acknowledges a 2xx, which is the transaction user's business. */
  acknowledged(): boolean {
    if (this.#state === "accepted") return false;
    if (this.#state === "completed") {
      this.#state = "confirmed";
      this.#last = undefined;
      this.#timer?.cancel();
      this.#timer = this.#wire.clock.after(this.#wire.reliable ? 0 : T4, () => this.#wire.terminated()); // Timer I
    }
    return true;
  }

  #respondInProceeding(status: number, data: Buffer): void {
    const wire = this.#wire;
    this.#timer?.cancel();
    this.#last = data;
    if (status >= 300) {
      this.#state = "completed";
      this.#last = shelved(data);
      const resend = wire.reliable ? undefined : (): void => this.retransmitted();
      this.#timer = new Retransmission(wire.clock, T2, resend, () => wire.terminated()); // Timers G and H
    } else if (status >= 200) {
      this.#state = "accepted";
      this.#last = undefined;
      wire.finished(); // Timer L
    }
    wire.send(data);
  }
}
