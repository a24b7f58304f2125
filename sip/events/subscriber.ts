import type { Timer } from "../clock.ts";
import type { Dialog, Usage } from "../dialog/dialog.ts";
import type { Dialogs } from "../dialog/dialogs.ts";
import { parseParameterized, parseSeconds } from "../message/grammar.ts";
import type { Field } from "../message/headers.ts";
import { isSuccess, sequenceOf, type Request } from "../message/message.ts";
import type { ParsedRequest } from "../message/parser.ts";
import { Refusal } from "../message/response.ts";
import type { Reply, Send } from "../transaction/outgoing-request.ts";
import type { ServerTransaction } from "../transaction/server-transaction.ts";
import { TRANSACTION_TIMEOUT } from "../transaction/timers.ts";
import { endsSubscription, namesEvent, parseEvent, type EventType } from "./package.ts";

export interface SubscriberEvents {
  /** Each response to a SUBSCRIBE or REFER of ours that is final and is not being retried. */
  replied?(reply: Reply): void;
  notified(notify: ParsedRequest): void;
  /** Called once: with the notifier's reason, or with what went wrong. */
  ended(reason: string): void;
}

/** With less time left than this, a refresh that has failed is not tried again. */
const LAST_CHANCE = 2000;

/** The subscriber's side of one subscription (RFC 6665 §4.1). It refreshes itself, and follows one notifier. */
export class Subscriber implements Usage {
  readonly #dialogs: Dialogs;
  readonly #request: Request;
  readonly #events: SubscriberEvents;
  readonly #event: EventType;
  readonly #stopExpecting: () => void;
  #dialog: Dialog | undefined;
  /** The interval that we ask for, as text; absent for the package's default. */
  #expires: string | undefined;
  #leaving = false;
  #ended = false;
  #expiresAt = 0;
  #timerN: Timer | undefined;
  #refresh: Timer | undefined;
  #expiry: Timer | undefined;

  /** `request` is a SUBSCRIBE or a REFER, outside any dialog. */
  constructor(dialogs: Dialogs, send: Send, request: Request, events: SubscriberEvents) {
    this.#dialogs = dialogs;
    this.#request = request;
    this.#events = events;
    this.#event = parseEvent(request.headers.get("event")) ?? { name: "refer", id: undefined, echo: "refer" };
    this.#expires = request.headers.get("expires");
    // A NOTIFY makes the dialog, and may overtake the 200 (§4.1.2.4).
    this.#stopExpecting = dialogs.expect(request, { receive: (transaction) => this.#receiveFirst(transaction) });
    this.#start(send);
  }

  refresh(): void {
    const dialog = this.#dialog;
    if (dialog === undefined || this.#ended) return;
    const expires = this.#leaving ? "0" : this.#expires;
    const fields: Field[] = [["Event", this.#event.echo]];
    if (expires !== undefined) fields.push(["Expires", expires]);
    for (const accept of this.#request.headers.lines("accept")) fields.push(["Accept", accept]);
    this.#awaitNotify();
    dialog.send(dialog.build("SUBSCRIBE", fields), (reply) => {
      if (reply.status < 200) return;
      if (this.#lengthen(reply)) return this.refresh();
      this.#events.replied?.(reply);
      if (isSuccess(reply.status)) {
        dialog.retarget(reply);
        this.#lastFor(parseSeconds(reply.headers.get("expires")));
      } else if (expires === "0" || endsSubscription(reply.status)) {
        this.#end(`${reply.status} ${reply.reason}`);
      } else {
        this.#refreshLater();
      }
    });
  }

  unsubscribe(): void {
    if (this.#leaving) return;
    this.#leaving = true;
    this.refresh();
  }

  claims({ method, headers }: ParsedRequest): boolean {
    if (method !== "NOTIFY") return false;
    // The first REFER's NOTIFYs may carry its CSeq as an id, or none (RFC 3515 §2.4.6).
    if (this.#request.method === "REFER") return parseEvent(headers.get("event"))?.name === "refer";
    return namesEvent(headers, this.#event);
  }

  receive(transaction: ServerTransaction): void {
    const { request } = transaction;
    const state = parseParameterized(request.headers.get("subscription-state") ?? "");
    if (state === undefined) return transaction.refuse(new Refusal(400, "Missing Subscription-State header"));
    this.#dialog?.accept(transaction, []);
    // One that crosses our unsubscription is not the answer to it.
    if (!this.#leaving) this.#timerN?.cancel();
    this.#lastFor(parseSeconds(state.parameters.get("expires")));
    this.#events.notified(request);
    if (state.value.toLowerCase() === "terminated") this.#end(state.parameters.get("reason") ?? "terminated");
  }

  #start(send: Send): void {
    this.#awaitNotify();
    send(this.#request, (reply) => {
      if (reply.status < 200) return;
      if (this.#lengthen(reply)) {
        const { headers, method } = this.#request;
        headers.set("Expires", this.#expires ?? "").set("CSeq", `${sequenceOf(this.#request) + 1} ${method}`);
        return this.#start(send);
      }
      this.#events.replied?.(reply);
      if (isSuccess(reply.status)) {
        if (this.#expiry === undefined) this.#lastFor(parseSeconds(reply.headers.get("expires")));
      } else if (this.#dialog === undefined) {
        this.#end(`${reply.status} ${reply.reason}`);
      }
    });
  }

  #receiveFirst(transaction: ServerTransaction): void {
    if (!this.claims(transaction.request)) return void transaction.reply(481);
    const dialog = this.#dialogs.asServer(transaction, { contact: this.#request.headers.get("contact") ?? "" });
    if (dialog instanceof Refusal) return transaction.refuse(dialog);
    this.#stopExpecting();
    dialog.state.localSequence = sequenceOf(this.#request);
    dialog.use(this);
    this.#dialog = dialog;
    const leaving = this.#leaving;
    this.receive(transaction);
    if (leaving) this.refresh();
  }

  /** Takes the minimum from a 423. False for any other response, or one that asks for nothing new. */
  #lengthen({ status, headers }: Reply): boolean {
    const minimum = status === 423 ? parseSeconds(headers.get("min-expires")) : undefined;
    if (minimum === undefined || this.#ended || minimum <= Number(this.#expires ?? 0)) return false;
    this.#expires = String(minimum);
    return true;
  }

  #awaitNotify(): void {
    this.#timerN?.cancel();
    this.#timerN = this.#dialogs.endpoint.clock.after(TRANSACTION_TIMEOUT, () => this.#end("No NOTIFY came"));
  }

  /** A refresh that fails leaves the subscription good for the time that it had (§4.1.2.2). */
  #refreshLater(): void {
    if (this.#ended || this.#leaving) return;
    const { clock } = this.#dialogs.endpoint;
    const left = this.#expiresAt - clock.now();
    this.#timerN?.cancel();
    this.#refresh?.cancel();
    if (left > LAST_CHANCE) this.#refresh = clock.after(left / 2, () => this.refresh());
  }

  #lastFor(seconds: number | undefined): void {
    if (this.#ended || seconds === undefined) return;
    const { clock } = this.#dialogs.endpoint;
    const lifetime = 1000 * seconds;
    this.#expiresAt = clock.now() + lifetime;
    this.#refresh?.cancel();
    this.#expiry?.cancel();
    if (seconds > 0)
      this.#refresh = clock.after(Math.max(lifetime / 2, lifetime - TRANSACTION_TIMEOUT), () => this.refresh());
    // The notifier's last word may still be on its way.
    this.#expiry = clock.after(lifetime + TRANSACTION_TIMEOUT, () => this.#end("timeout"));
  }

  #end(reason: string): void {
    if (this.#ended) return;
    this.#ended = true;
    for (const timer of [this.#timerN, this.#refresh, this.#expiry]) timer?.cancel();
    this.#stopExpecting();
    this.#dialog?.release(this);
    this.#events.ended(reason);
  }
}
