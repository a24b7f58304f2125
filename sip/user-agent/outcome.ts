import { parseSeconds, unquote } from "../message/grammar.ts";
import { isSuccess, type Request, type Response } from "../message/message.ts";
import type { Reply, Send } from "../transaction/outgoing-request.ts";
import { SipError } from "./sip-error.ts";

export function errorOf({ status, reason, headers }: Response): SipError {
  const warning = /".*"/.exec(headers.list("warning")[0] ?? "")?.[0];
  const retryAfter = parseSeconds(/^\d+/.exec(headers.get("retry-after") ?? "")?.[0]);
  return new SipError(status, `${status} ${reason}${warning === undefined ? "" : `: ${unquote(warning)}`}`, retryAfter);
}

/** The 2xx to a request; any other final response is a `SipError`. */
export function ask(send: Send, request: Request): Promise<Reply> {
  return new Promise((resolve, reject) => {
    send(request, (reply) => {
      if (isSuccess(reply.status)) resolve(reply);
      else if (reply.status >= 300) reject(errorOf(reply));
    });
  });
}

/** A promise that is settled from outside, and whose failure may go unheeded. */
export class Outcome<T = void> {
  readonly promise: Promise<T>;
  resolve: (value: T) => void = () => undefined;
  reject: (error: Error) => void = () => undefined;

  constructor() {
    this.promise = new Promise((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
    });
    this.promise.catch(() => undefined);
  }
}
