import type { Clock, Timer } from "../../sip/index.ts";
import { GONE } from "../dialog-end.ts";
import type { Party } from "./party.ts";

/** Finds out that a party has left without a BYE, by asking one that is silent or from which no media is due. */
export class Vigil {
  readonly #clock: Clock;
  readonly #interval: number;
  readonly #vanished: () => void;
  readonly #asking = new Set<Party>();
  /** Those whose connection was down when last asked. They have until the next time to make another. */
  readonly #disconnected = new Set<Party>();
  #timer: Timer | undefined;

  constructor(clock: Clock, interval: number, vanished: () => void) {
    this.#clock = clock;
    this.#interval = interval;
    this.#vanished = vanished;
  }

  start(caller: Party, callee: Party): void {
    this.#timer = this.#clock.after(this.#interval, () => {
      this.start(caller, callee);
      if (!caller.audio.sends || !callee.audio.receives) this.ask(caller);
      if (!callee.audio.sends || !caller.audio.receives) this.ask(callee);
    });
  }

  ask(party: Party): void {
    if (this.#timer === undefined || this.#asking.has(party)) return;
    this.#asking.add(party);
    party.probe(({ status, flow }) => {
      if (status < 200 || this.#timer === undefined) return;
      this.#asking.delete(party);
      const disconnected = status === 503 && flow === undefined;
      if (GONE.has(status) || (disconnected && this.#disconnected.has(party))) this.#vanished();
      else if (disconnected) this.#disconnected.add(party);
      else this.#disconnected.delete(party);
    });
  }

  stop(): void {
    this.#timer?.cancel();
    this.#timer = undefined;
  }
}
