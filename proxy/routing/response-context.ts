import { isSuccess, madeUpReply, type Cancellable, type Field, type Reply } from "../../sip/index.ts";
import type { Clock, Timer } from "../../sip/index.ts";
import type { Destination, RoutedRequest } from "./exchange.ts";
import { Scope } from "./scope.ts";

/** Sends the request to one destination. It always ends in a final reply, and never replies before it returns. */
export type Dial = (destination: Destination, breadth: number, onReply: (reply: Reply) => void) => Cancellable;

/** So that the other phones do not list the call as missed (RFC 3326 §3.1). */
const ANSWERED_ELSEWHERE: Field = ["Reason", 'SIP;cause=200;text="Call completed elsewhere"'];

/** A branch that has been silent for this long is taken for dead. An INVITE has gone three times by then. */
const INVITE_SILENCE = 2000;
/** Other requests get no provisional response to show that somebody is there (RFC 4320 §4.1). */
const OTHER_SILENCE = 12_000;

/** The branches of one request, and which of their replies go upstream (RFC 3261 §16.7). */
export class ResponseContext {
  readonly scope = new Scope();
  readonly #clock: Clock;
  readonly #request: RoutedRequest;
  readonly #dial: Dial;
  readonly #upstream: (reply: Reply) => void;
  readonly #cancelsOthers: boolean;
  /** The branches with no final reply, and until when each may yet be answered. */
  readonly #pending = new Map<Cancellable, number>();
  #wait: Timer | undefined;
  #failure: Reply | undefined;
  #answered = false;
  #onAnswered: (() => void) | undefined;

  constructor(
    clock: Clock,
    request: RoutedRequest,
    dial: Dial,
    upstream: (reply: Reply) => void,
    cancelsOthers: boolean,
  ) {
    this.#clock = clock;
    this.#request = request;
    this.#dial = dial;
    this.#upstream = upstream;
    this.#cancelsOthers = cancelsOthers;
  }

  /** A final response has gone upstream. */
  get answered(): boolean {
    return this.#answered;
  }

  /** Resolves with the final reply. A branch that is called off counts as unanswered at once, however slow to end. */
  branch(destination: Destination, breadth: number, scope: Scope): Promise<Reply> {
    const invite = this.#request.method === "INVITE";
    return new Promise((resolve) => {
      let ended = false;
      const sent = this.#dial(destination, breadth, (reply) => {
        ended ||= reply.status >= 200;
        if (reply.status >= 200) this.#pending.delete(sent);
        else if (invite) this.#pending.set(sent, Infinity);
        this.#receive(reply);
        if (reply.status >= 200) resolve(reply);
      });
      this.#pending.set(sent, this.#clock.now() + (invite ? INVITE_SILENCE : OTHER_SILENCE));
      scope.onCancel((fields) => {
        sent.cancel(fields);
        if (!ended) resolve(madeUpReply(this.#request, 408));
      });
    });
  }

  progress(reply: Reply): void {
    if (!this.#answered) this.#upstream(reply);
  }

  /** Ends with a failure, once no phone is left whose answer might be crossing our CANCEL. Resolves when it has ended. */
  fail(reply: Reply): Promise<void> {
    this.#failure = reply;
    this.#conclude();
    return this.#answered ? Promise.resolve() : new Promise((resolve) => (this.#onAnswered = resolve));
  }

  /** Calls off every branch and waits for none. */
  abandon(): void {
    this.#pending.clear();
    this.scope.cancel();
    this.#conclude();
  }

  #receive(reply: Reply): void {
    if (reply.status > 100 && reply.status < 200) this.progress(reply);
    if (!isSuccess(reply.status)) return this.#conclude();
    // Every 2xx to an INVITE goes upstream: only the caller can end the calls that it does not want.
    if (this.#answered && this.#request.method !== "INVITE") return;
    this.#answer(reply);
    if (this.#cancelsOthers) this.scope.cancel([ANSWERED_ELSEWHERE]);
  }

  #conclude(): void {
    if (this.#failure === undefined || this.#answered) return;
    this.#wait?.cancel();
    const left = Math.max(...this.#pending.values()) - this.#clock.now();
    if (left > 0) {
      if (left < Infinity) this.#wait = this.#clock.after(left, () => this.#conclude());
      return;
    }
    this.#answer(this.#failure);
  }

  #answer(reply: Reply): void {
    this.#answered = true;
    this.#wait?.cancel();
    this.#onAnswered?.();
    this.#upstream(reply);
  }
}
