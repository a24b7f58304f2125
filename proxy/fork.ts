import {
  isSuccess,
  madeUpReply,
  type Cancellable,
  type Endpoint,
  type Field,
  type Peer,
  type Reply,
  type Request,
  type Timer,
} from "../sip/index.ts";
import { bestResponse } from "./best-response.ts";

/** One copy of a request, and whom it goes to. */
export interface Attempt {
  readonly request: Request;
  readonly peer: Peer;
}

/** One device: the ways to reach it, to be tried in turn while they lead nowhere (RFC 5626 §7). */
export type Target = readonly Attempt[];

interface Branch {
  readonly sent: Cancellable;
  timerC: Timer | undefined;
  timedOut: boolean;
}

/** "Greater than 3 minutes" (RFC 3261 §16.6, step 11). */
const TIMER_C = 181_000;
/** So that the other phones do not list the call as missed (RFC 3326 §3.1). */
const ANSWERED_ELSEWHERE: Field = ["Reason", 'SIP;cause=200;text="Call completed elsewhere"'];

/** A response context (RFC 3261 §16.7): one request sent to several devices at once, and the replies that count. */
export class Fork implements Cancellable {
  readonly #endpoint: Endpoint;
  readonly #request: Request;
  readonly #upstream: (reply: Reply) => void;
  readonly #pending = new Set<Branch>();
  readonly #failures: Reply[] = [];
  #answered = false;
  #cancelled = false;

  constructor(endpoint: Endpoint, request: Request, targets: readonly Target[], upstream: (reply: Reply) => void) {
    this.#endpoint = endpoint;
    this.#request = request;
    this.#upstream = upstream;
    for (const target of targets) this.#open(target);
    if (this.#pending.size === 0) endpoint.clock.after(0, () => upstream(madeUpReply(request, 480)));
  }

  cancel(fields?: readonly Field[]): void {
    if (this.#cancelled) return;
    this.#cancelled = true;
    for (const { sent } of this.#pending) sent.cancel(fields);
  }

  #open([attempt, ...others]: Target): void {
    if (attempt === undefined) return;
    const sent = this.#endpoint.request(attempt.request, attempt.peer, (reply) => this.#receive(branch, reply, others));
    const branch: Branch = { sent, timerC: undefined, timedOut: false };
    this.#pending.add(branch);
    this.#restartTimerC(branch);
  }

  #restartTimerC(branch: Branch): void {
    if (this.#request.method !== "INVITE") return;
    branch.timerC?.cancel();
    branch.timerC = this.#endpoint.clock.after(TIMER_C, () => {
      branch.timedOut = true;
      branch.sent.cancel();
    });
  }

  #receive(branch: Branch, reply: Reply, others: Target): void {
    if (reply.status === 100) return;
    if (reply.status < 200) {
      this.#restartTimerC(branch);
      if (!this.#answered) this.#upstream(reply);
      return;
    }
    branch.timerC?.cancel();
    this.#pending.delete(branch);
    if (isSuccess(reply.status)) this.#succeeded(reply);
    else
      this.#failed(
        branch.timedOut && reply.status === 487 ? madeUpReply(this.#request, 408) : reply,
        branch.timedOut ? [] : others,
      );
  }

  /** Every 2xx to an INVITE goes upstream: only the caller can end the calls that it does not want. */
  #succeeded(reply: Reply): void {
    if (this.#answered && this.#request.method !== "INVITE") return;
    this.#answered = true;
    this.#upstream(reply);
    this.cancel([ANSWERED_ELSEWHERE]);
  }

  #failed(reply: Reply, others: Target): void {
    const unreachable = reply.status === 430 || (reply.status === 503 && reply.flow === undefined);
    if ((unreachable || reply.status === 408) && others.length > 0 && !this.#cancelled) return this.#open(others);
    this.#failures.push(unreachable ? madeUpReply(this.#request, 480) : reply);
    if (reply.status >= 600) this.cancel([["Reason", `SIP;cause=${reply.status}`]]);
    if (this.#pending.size > 0 || this.#answered) return;
    this.#answered = true;
    this.#upstream(bestResponse(this.#request, this.#failures));
  }
}
