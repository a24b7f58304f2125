import type { Clock, Timer } from "../../sip/index.ts";
import { GONE } from "../dialog-end.ts";
import type { Party } from "./party.ts";

/** After a restart, for a media process to start and for a phone to be heard. */
const ROLL_CALL_TIME = 5000;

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

  /** After a restart, either party may have hung up with nobody there to hear of it. */
  resume(caller: Party, callee: Party): void {
    this.#timer = this.#clock.after(ROLL_CALL_TIME, () => {
      this.start(caller, callee);
      for (const party of [caller, callee]) this.#unlessHeard(party, () => this.ask(party));
    });
  }

  /** baresip accepts an OPTIONS for a call that it has left, so a silence that began with a restart is proof enough. */
  silent(party: Party): void {
    this.ask(party);
    if (party.resumed) this.#unlessHeard(party, this.#vanished);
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

  #unlessHeard({ media }: Party, action: () => void): void {
    void media.packetsReceived().then((count) => (count === 0 && this.#timer !== undefined ? action() : undefined));
  }
}
