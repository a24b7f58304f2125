import type { Timer } from "../clock.ts";
import type { Endpoint } from "../endpoint.ts";
import { TRANSACTION_TIMEOUT } from "../transaction/timers.ts";
import { backOff } from "./back-off.ts";
import { SipError } from "./sip-error.ts";

function mayPass({ status, retryAfter }: SipError): boolean {
  return retryAfter !== undefined || status === 408 || status === 480 || (status >= 500 && status < 600);
}

/** Keeps up state that lapses on a server, one request at a time (RFC 3261 §10.2, RFC 3903 §4). */
export class Renewal {
  readonly #endpoint: Endpoint;
  readonly #renew: () => Promise<void>;
  readonly #failed: (error: SipError, final: boolean) => void;
  #queue: Promise<void> = Promise.resolve();
  #timer: Timer | undefined;
  #failures = 0;
  #closed = false;

  constructor(endpoint: Endpoint, renew: () => Promise<void>, failed: (error: SipError, final: boolean) => void) {
    this.#endpoint = endpoint;
    this.#renew = renew;
    this.#failed = failed;
  }

  inTurn(operation: () => Promise<void>): Promise<void> {
    const done = this.#queue.then(operation);
    this.#queue = done.catch(() => undefined);
    return done;
  }

  granted(seconds: number): void {
    const lifetime = 1000 * Math.max(seconds, 1);
    this.#failures = 0;
    this.#after(Math.max(lifetime / 2, lifetime - 2 * TRANSACTION_TIMEOUT));
  }

  now(): void {
    this.#after(0);
  }

  stop(): void {
    this.#timer?.cancel();
  }

  close(): void {
    this.#closed = true;
    this.stop();
  }

  #after(delay: number): void {
    this.stop();
    if (this.#closed) return;
    this.#timer = this.#endpoint.clock.after(delay, () => {
      this.inTurn(() => this.#attempt()).catch(this.#endpoint.onFault);
    });
  }

  async #attempt(): Promise<void> {
    try {
      await this.#renew();
    } catch (error) {
      if (!(error instanceof SipError)) throw error;
      if (mayPass(error)) this.#after(Math.max(backOff(this.#failures++), 1000 * (error.retryAfter ?? 0)));
      this.#failed(error, !mayPass(error));
    }
  }
}
