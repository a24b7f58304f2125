import { Core } from "sip.js";
import { getReasonPhrase } from "sip.js/lib/core/messages/utils.js";
import type { Line } from "./line.ts";
import { onFinal } from "./reply.ts";

const SECONDS = 120;

/** A REFER that we accepted outside any dialog, and the dialog in which its sender is told how it goes. */
export class Referral extends Core.Dialog {
  /** The sender has stopped listening. */
  onAbandoned: (() => void) | undefined;
  readonly #line: Line;
  /** One NOTIFY is in flight at a time, so that none overtakes another. */
  #queue: Promise<unknown> = Promise.resolve();
  #isOver: boolean;

  constructor(line: Line, request: Core.IncomingReferRequest) {
    const tag = crypto.randomUUID().slice(0, 8);
    super(line.agent.userAgentCore, Core.Dialog.initialDialogStateForUserAgentServer(request.message, tag));
    this.#line = line;
    this.#isOver = request.message.getHeader("Refer-Sub")?.toLowerCase() === "false";
    const routes = this.routeSet.map((route) => `Record-Route: ${route}`);
    const unsubscribed = this.#isOver ? ["Refer-Sub: false"] : [];
    request.accept({ statusCode: 200, toTag: tag, extraHeaders: [line.contact, ...routes, ...unsubscribed] });
    if (this.#isOver) this.dispose();
  }

  /** A final status ends the subscription. */
  report(status: number): void {
    if (this.#isOver) return;
    this.#isOver = status >= 200;
    const state = this.#isOver ? "terminated;reason=noresource" : `active;expires=${SECONDS}`;
    const content = `SIP/2.0 ${status} ${getReasonPhrase(status)}\r\n`;
    const message = this.createOutgoingRequestMessage("NOTIFY", {
      extraHeaders: ["Event: refer", `Subscription-State: ${state}`, this.#line.contact],
      body: { contentDisposition: "render", contentType: "message/sipfrag", content },
    });
    this.#queue = this.#queue.then(() => this.#line.exchange((settle) => this.core.request(message, onFinal(settle))));
    if (this.#isOver) this.dispose();
  }

  override receiveRequest(message: Core.IncomingRequestMessage): void {
    if (message.method !== "SUBSCRIBE") return void this.core.replyStateless(message, { statusCode: 405 });
    const isEnding = message.getHeader("Expires") === "0";
    const extraHeaders = [this.#line.contact, `Expires: ${isEnding ? 0 : SECONDS}`];
    this.core.replyStateless(message, { statusCode: 200, extraHeaders });
    this.report(isEnding ? 487 : 180);
    if (isEnding) this.onAbandoned?.();
  }
}
