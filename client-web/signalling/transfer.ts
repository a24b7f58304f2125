// REFER within a call (RFC 5589 §6), from both sides.
import { SessionState, type Referral, type Session, type URI } from "sip.js";
import { getReasonPhrase } from "sip.js/lib/core/messages/utils.js";
import { after } from "../platform/timers.ts";
import { sipfragStatus } from "./headers.ts";
import type { Line } from "./line.ts";
import { onFinal } from "./reply.ts";

/** Longer than the server lets a call ring. */
const SECONDS = 200;

/** Asks the other side to call someone else, and gives that call's final status, or the REFER's if it was refused. */
export function transfer(line: Line, session: Session, target: URI): Promise<number> {
  const { promise, resolve } = Promise.withResolvers<number>();
  const stopWaiting = after(SECONDS * 1000, () => resolve(408));
  void line
    .exchange((settle) => {
      session
        .refer(target, {
          requestDelegate: onFinal(settle),
          onNotify(notification) {
            const { request } = notification;
            void notification.accept();
            const status = sipfragStatus(request.body) ?? 100;
            if (status >= 200) resolve(status);
            else if (/^terminated/i.test(request.getHeader("Subscription-State") ?? "")) resolve(408);
          },
        })
        .catch(() => resolve(481));
    })
    // A refusal of the REFER itself says nothing about the target.
    .then(({ ok }) => ok || resolve(501));
  return promise.finally(stopWaiting);
}

/** The other side's wish that we call someone else. */
export class TransferRequest {
  readonly #line: Line;
  readonly #session: Session;
  readonly #referral: Referral;
  /** One NOTIFY is in flight at a time, so that none overtakes another. */
  #queue: Promise<unknown> = Promise.resolve();

  constructor(line: Line, session: Session, referral: Referral) {
    this.#line = line;
    this.#session = session;
    this.#referral = referral;
  }

  get referTo(): string {
    return this.#referral.request.getHeader("Refer-To") ?? "";
  }

  get referredBy(): string | undefined {
    return this.#referral.referredBy;
  }

  refuse(statusCode: number): void {
    void this.#referral.reject({ statusCode });
  }

  accept(): void {
    void this.#referral.accept();
    void this.report(100);
  }

  /** A final status ends the subscription. Resolves once the other side has been told. */
  async report(status: number): Promise<void> {
    const line = this.#line;
    const state = status >= 200 ? "terminated;reason=noresource" : `active;expires=${SECONDS}`;
    const content = `SIP/2.0 ${status} ${getReasonPhrase(status)}\r\n`;
    const options = {
      extraHeaders: [`Event: refer;id=${this.#referral.request.cseq}`, `Subscription-State: ${state}`, line.contact],
      body: { contentDisposition: "render", contentType: "message/sipfrag", content },
    };
    await (this.#queue = this.#queue.then(() => {
      const { dialog, state: sessionState } = this.#session;
      if (dialog === undefined || sessionState !== SessionState.Established) return undefined;
      return line.exchange((settle) => dialog.notify(onFinal(settle), options));
    }));
  }
}
