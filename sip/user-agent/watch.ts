import { EventEmitter } from "node:events";
import type { Timer } from "../clock.ts";
import { noteOf, PIDF_TYPE, readPidf, statusOf } from "../documents/index.ts";
import { Subscriber } from "../events/subscriber.ts";
import { isToken } from "../message/grammar.ts";
import type { Field } from "../message/headers.ts";
import { isSuccess, type Request } from "../message/message.ts";
import { Refusal } from "../message/response.ts";
import type { Reply } from "../transaction/outgoing-request.ts";
import { backOff } from "./back-off.ts";
import { checkSeconds, DEFAULT_EXPIRES, requestTo, type Context } from "./context.ts";
import type { Notification, SubscribeOptions, Subscription } from "./contract.ts";
import { errorOf, Outcome } from "./outcome.ts";
import { SipError } from "./sip-error.ts";
import { textOf } from "./text.ts";

/** The endings that a new SUBSCRIBE may mend (RFC 6665 §4.1.2.2, §4.1.3). */
const PASSING = /^(?:deactivated$|timeout$|No NOTIFY|408 |481 |50[034] )/i;
/** A subscription that ends sooner than this was no success, so that the waits go on doubling. */
const STEADY_AFTER = 30_000;

/** A subscription as its user sees it: one `Subscriber` after another, until it is refused or given up. */
export class Watch extends EventEmitter<{ notify: [Notification] }> implements Subscription {
  readonly #context: Context;
  readonly #build: () => Request;
  readonly #accepted = new Outcome();
  readonly #ended = new Outcome<string>();
  readonly #refresh = (): void => this.#subscriber?.refresh();
  #subscriber: Subscriber | undefined;
  #wanted: boolean;
  #wasAccepted = false;
  #failures = 0;
  #retry: Timer | undefined;

  constructor(
    context: Context,
    target: string,
    { event = "presence", accept, expires = DEFAULT_EXPIRES }: SubscribeOptions,
  ) {
    super();
    checkSeconds(expires, 0);
    if (!isToken(event)) throw new TypeError(`"${event}" cannot name an event package`);
    const fields: Field[] = [
      ["Contact", `<${context.contactUri}>`],
      ["Event", event],
      ["Expires", String(expires)],
    ];
    if (accept !== undefined) fields.push(["Accept", accept]);
    this.#context = context;
    this.#build = () => requestTo(context, "SUBSCRIBE", target, fields);
    this.#wanted = expires > 0;
    this.#subscribe();
    context.line.on("restored", this.#refresh);
  }

  get accepted(): Promise<void> {
    return this.#accepted.promise;
  }

  get ended(): Promise<string> {
    return this.#ended.promise;
  }

  unsubscribe(): void {
    this.#wanted = false;
    if (this.#subscriber === undefined) this.#end("unsubscribed");
    else this.#subscriber.unsubscribe();
  }

  /** For when nothing more can arrive. */
  abandon(): void {
    this.#end("unsubscribed");
  }

  #subscribe(): void {
    const { dialogs, sender, endpoint } = this.#context;
    const startedAt = endpoint.clock.now();
    this.#subscriber = new Subscriber(dialogs, sender.first, this.#build(), {
      replied: (reply) => this.#replied(reply),
      notified: (notify) => this.#notified(notify),
      ended: (reason) => {
        this.#subscriber = undefined;
        if (!this.#wanted) return this.#end(reason === "timeout" ? "unsubscribed" : reason);
        if (!this.#wasAccepted || !PASSING.test(reason)) return this.#end(reason);
        if (endpoint.clock.now() - startedAt > STEADY_AFTER) this.#failures = 0;
        this.#retry = endpoint.clock.after(backOff(this.#failures++), () => this.#subscribe());
      },
    });
  }

  #replied(reply: Reply): void {
    if (isSuccess(reply.status)) this.#accept();
    else this.#accepted.reject(errorOf(reply));
  }

  #accept(): void {
    this.#wasAccepted = true;
    this.#accepted.resolve();
  }

  #notified(notify: Request): void {
    this.#accept();
    const { endpoint } = this.#context;
    const body = textOf(notify, endpoint.maxMessageBytes);
    if (body === undefined || body instanceof Refusal) return;
    const { contentType, text, data, charset } = body;
    const pidf = contentType === PIDF_TYPE ? readPidf(data, { charset }) : undefined;
    const presence = pidf?.ok === true ? { status: statusOf(pidf.value), note: noteOf(pidf.value) } : undefined;
    try {
      this.emit("notify", { contentType, text, presence });
    } catch (error) {
      // The subscriber has yet to act on this NOTIFY's state.
      endpoint.onFault(error);
    }
  }

  #end(reason: string): void {
    this.#retry?.cancel();
    this.#context.line.off("restored", this.#refresh);
    this.#accepted.reject(new SipError(408, reason));
    this.#ended.resolve(reason);
  }
}
