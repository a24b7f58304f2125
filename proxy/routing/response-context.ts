import { isSuccess, madeUpReply, type Cancellable, type Field, type Reply } from "../../sip/index.ts";
import type { Destination, RoutedRequest } from "./exchange.ts";
import { Scope } from "./scope.ts";

/** Sends the request to one destination. It always ends in a final reply, and never replies before it returns. */
export type Dial = (destination: Destination, breadth: number, onReply: (reply: Reply) => void) => Cancellable;

/** So that the other phones do not list the call as missed (RFC 3326 §3.1). */
const ANSWERED_ELSEWHERE: Field = ["Reason", 'SIP;cause=200;text="Call completed elsewhere"'];

/** The branches of one request, and which of their replies go upstream (RFC 3261 §16.7). */
export class ResponseContext {
  readonly scope = new Scope();
  readonly #request: RoutedRequest;
  readonly #dial: Dial;
  readonly #upstream: (reply: Reply) => void;
  readonly #cancelsOthers: boolean;
  /** INVITE branches that have been heard from and may yet be answered. */
  readonly #ringing = new Set<Cancellable>();
  #failure: Reply | undefined;
  #answered = false;

  constructor(request: RoutedRequest, dial: Dial, upstream: (reply: Reply) => void, cancelsOthers: boolean) {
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
    return new Promise((resolve) => {
      const sent = this.#dial(destination, breadth, (reply) => {
        if (reply.status >= 200) this.#ringing.delete(sent);
        else if (this.#request.method === "INVITE") this.#ringing.add(sent);
        this.#receive(reply);
        if (reply.status >= 200) resolve(reply);
      });
      scope.onCancel((fields) => {
        sent.cancel(fields);
        resolve(madeUpReply(this.#request, 408));
      });
    });
  }

  progress(reply: Reply): void {
    if (!this.#answered) this.#upstream(reply);
  }

  /** Ends with a failure, once no phone is left whose answer might be crossing our CANCEL. */
  fail(reply: Reply): void {
    this.#failure = reply;
    this.#conclude();
  }

  #receive(reply: Reply): void {
    if (reply.status > 100 && reply.status < 200) this.progress(reply);
    if (!isSuccess(reply.status)) return this.#conclude();
    // Every 2xx to an INVITE goes upstream: only the caller can end the calls that it does not want.
    if (this.#answered && this.#request.method !== "INVITE") return;
    this.#answered = true;
    this.#upstream(reply);
    if (this.#cancelsOthers) this.scope.cancel([ANSWERED_ELSEWHERE]);
  }

  #conclude(): void {
    if (this.#failure === undefined || this.#answered || this.#ringing.size > 0) return;
    this.#answered = true;
    this.#upstream(this.#failure);
  }
}
