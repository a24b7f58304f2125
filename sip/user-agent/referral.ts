import type { Timer } from "../clock.ts";
import type { Dialog, Usage } from "../dialog/dialog.ts";
import { parseEvent } from "../events/package.ts";
import { parseParameterized, parseSeconds } from "../message/grammar.ts";
import { isSuccess, sequenceOf, type Request } from "../message/message.ts";
import type { ParsedRequest } from "../message/parser.ts";
import type { ServerTransaction } from "../transaction/server-transaction.ts";
import { TRANSACTION_TIMEOUT } from "../transaction/timers.ts";
import { errorOf, Outcome } from "./outcome.ts";
import { SipError } from "./sip-error.ts";

const LONGEST_SECONDS = 300;

/** A REFER of ours within a call, and the subscription that tells how it went (RFC 3515 §2.4). */
export class Referral implements Usage {
  readonly #dialog: Dialog;
  readonly #refer: Request;
  readonly #outcome = new Outcome();
  #timer: Timer | undefined;

  constructor(dialog: Dialog, referTo: string, referredBy: string) {
    this.#dialog = dialog;
    this.#refer = dialog.build("REFER", [
      ["Refer-To", `<${referTo}>`],
      ["Referred-By", `<${referredBy}>`],
    ]);
    dialog.use(this);
    this.#giveUpAfter(2 * TRANSACTION_TIMEOUT);
    dialog.send(this.#refer, (reply) => {
      if (reply.status >= 300) this.#end(errorOf(reply));
    });
  }

  /** Resolves once the target has answered. */
  get succeeded(): Promise<void> {
    return this.#outcome.promise;
  }

  claims({ method, headers }: ParsedRequest): boolean {
    const event = parseEvent(headers.get("event"));
    // Some phones leave the id out even after the first REFER (§2.4.6).
    return (
      method === "NOTIFY" &&
      event?.name === "refer" &&
      (event.id === undefined || Number(event.id) === sequenceOf(this.#refer))
    );
  }

  receive(transaction: ServerTransaction): void {
    const { headers, body } = transaction.request;
    this.#dialog.accept(transaction, []);
    const [, code, reason = ""] = /^SIP\/2\.0 +([2-6]\d\d) *([^\r\n]*)/i.exec(body.toString()) ?? [];
    if (isSuccess(Number(code))) this.#outcome.resolve();
    else if (code !== undefined) this.#outcome.reject(new SipError(Number(code), `${code} ${reason}`));
    const state = parseParameterized(headers.get("subscription-state") ?? "");
    if (state?.value.toLowerCase() === "terminated")
      return this.#end(new SipError(408, "The peer did not say how the transfer went"));
    this.#giveUpAfter(1000 * Math.min(parseSeconds(state?.parameters.get("expires")) ?? Infinity, LONGEST_SECONDS));
  }

  #giveUpAfter(delay: number): void {
    this.#timer?.cancel();
    this.#timer = this.#dialog.endpoint.clock.after(delay, () =>
      this.#end(new SipError(408, "The transfer took too long")),
    );
  }

  #end(error: SipError): void {
    this.#timer?.cancel();
    this.#dialog.release(this);
    this.#outcome.reject(error);
  }
}
