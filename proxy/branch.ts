import {
  isSuccess,
  madeUpReply,
  type Cancellable,
  type Endpoint,
  type Field,
  type Reply,
  type Request,
} from "../sip/index.ts";
import type { Timer } from "../sip/index.ts";

/** One way to get a request to its destination. */
export type Attempt = (onReply: (reply: Reply) => void) => Cancellable;

/** "Greater than 3 minutes" (RFC 3261 §16.6, step 11). */
const TIMER_C = 181_000;

/** Where an attempt's replies go. Its transaction holds this for 32 s after a 2xx, and through it nothing else. */
interface Listener {
  onReply: (reply: Reply) => void;
}

function telling(listener: Listener): (reply: Reply) => void {
  return (reply) => listener.onReply(reply);
}

/**
 * A request on its way to one destination, by each of the ways that there are in turn while they lead nowhere:
 * a device's flows (RFC 5626 §7), or a domain's servers (RFC 3263 §4.3).
 */
export class Branch implements Cancellable {
  readonly #endpoint: Endpoint;
  readonly #request: Request;
  readonly #attempts: Iterator<Attempt, undefined> | AsyncIterator<Attempt, undefined>;
  readonly #onReply: (reply: Reply) => void;
  readonly #afterAnswer: ((reply: Reply) => void) | undefined;
  readonly #listener: Listener = { onReply: (reply) => this.#receive(reply) };
  #sent: Cancellable | undefined;
  #timerC: Timer | undefined;
  #heard = false;
  #cancelled = false;
  #timedOut = false;

  constructor(
    endpoint: Endpoint,
    request: Request,
    attempts: Iterator<Attempt, undefined> | AsyncIterator<Attempt, undefined>,
    onReply: (reply: Reply) => void,
    afterAnswer?: (reply: Reply) => void,
  ) {
    this.#endpoint = endpoint;
    this.#request = request;
    this.#attempts = attempts;
    this.#onReply = onReply;
    this.#afterAnswer = afterAnswer;
    this.#next(() => madeUpReply(request, 480));
  }

  cancel(fields?: readonly Field[]): void {
    if (this.#cancelled) return;
    this.#cancelled = true;
    this.#sent?.cancel(fields);
  }

  #next(outcome: () => Reply): void {
    const go = ({ value: attempt }: IteratorResult<Attempt, undefined>): void => {
      if (attempt === undefined || this.#cancelled)
        return void this.#endpoint.clock.after(0, () => this.#onReply(outcome()));
      this.#heard = false;
      this.#sent = attempt(telling(this.#listener));
      this.#restartTimerC();
    };
    const next = this.#attempts.next();
    if (!(next instanceof Promise)) return go(next);
    const failed = (error: unknown): IteratorResult<Attempt, undefined> => {
      this.#endpoint.onFault(error);
      return { done: true, value: undefined };
    };
    next.catch(failed).then(go).catch(this.#endpoint.onFault);
  }

  #restartTimerC(): void {
    if (this.#request.method !== "INVITE") return;
    this.#timerC?.cancel();
    this.#timerC = this.#endpoint.clock.after(TIMER_C, () => {
      this.#timedOut = true;
      this.cancel();
    });
  }

  #receive(reply: Reply): void {
    const { status, flow } = reply;
    if (status < 200) {
      this.#heard ||= status > 100;
      if (status > 100) this.#restartTimerC();
      return this.#onReply(reply);
    }
    this.#timerC?.cancel();
    if (isSuccess(status) && this.#afterAnswer !== undefined) this.#listener.onReply = this.#afterAnswer;
    if (this.#timedOut && status === 487) return this.#onReply(madeUpReply(this.#request, 408));
    const unreachable = status === 430 || (status === 503 && flow === undefined);
    if (!unreachable && status !== 503 && (status !== 408 || this.#heard)) return this.#onReply(reply);
    this.#next(() => (unreachable ? madeUpReply(this.#request, 480) : reply));
  }
}
