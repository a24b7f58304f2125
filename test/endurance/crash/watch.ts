import { subscription, type Watched } from "../client/documents.ts";
import { Exchange, type Phone } from "../client/phone.ts";
import { eventually, insist, LONG, momentSince, type Outage } from "./actor.ts";
import type { Ledger } from "./ledger.ts";
import { Notifications } from "./notifications.ts";

const ACTIVE = "active";

/** One subscription, from its first request until it has been found gone. */
export class Watch {
  readonly notifications: Notifications;
  readonly #ledger: Ledger;
  readonly #key: string;
  readonly #exchange: Exchange;
  readonly #fields: Record<string, string | undefined>;
  #granted: number | undefined;

  constructor(ledger: Ledger, phone: Phone, kind: Watched, other = phone.user) {
    const { target, fields } = subscription(kind, phone.user, other);
    this.#ledger = ledger;
    this.#fields = fields;
    this.#exchange = new Exchange(phone, target);
    this.#key = `subscriptions ${phone.user} ${phone.protocol} ${kind} ${this.#exchange.callId}`;
    this.notifications = new Notifications((what) => ledger.fault(this.#key, what));
    phone.handlers.set(this.#exchange.callId, (notify, respond) => {
      this.notifications.take(notify);
      respond(200);
    });
  }

  /** Subscribes, refreshes or, with 0, unsubscribes. */
  async ask(seconds: number) {
    const answer = await this.#ledger.change(
      this.#key,
      seconds > 0 ? ACTIVE : undefined,
      () => this.#send(seconds),
      seconds,
    );
    if (answer) this.#granted = seconds;
    // Without the first answer there is no dialog to ask in. If the server has it, its next NOTIFY gets 481.
    else if (this.#granted === undefined) this.#forget();
    return answer;
  }

  killed() {
    this.notifications.first = undefined;
  }

  /** Whether it is still there. If so, it has been renewed for long. */
  async verify(outage: Outage) {
    const [ledger, key, { notifications }] = [this.#ledger, this.#key, this];
    if (this.#granted === undefined) return false;
    const owed = ledger.wasThereAt(key, outage.killedAt);
    if (owed && !(await eventually(() => notifications.first ?? notifications.ending))) {
      ledger.fault(key, "got no NOTIFY after the restart");
    }
    const lapsed = owed && ledger.hasLapsedBy(key, outage.startedAt);
    if (lapsed && notifications.ending === "terminated;reason=timeout") ledger.count(key, "lapsed while down");
    else if (lapsed) ledger.fault(key, `lapsed while the server was down, and was told ${notifications.ending}`);
    if (notifications.first) ledger.observe(key, ACTIVE, { from: outage.startedAt, to: Date.now() });

    const asked = Date.now();
    const answer = await insist(key, () => this.#send(LONG));
    if (!answer.ok && answer.status !== 481) ledger.fault(key, `a refresh got ${answer.status}`);
    ledger.observe(key, answer.ok ? ACTIVE : undefined, momentSince(asked, outage));
    if (answer.ok) await ledger.change(key, ACTIVE, () => Promise.resolve(answer), LONG);
    else this.#forget();
    return answer.ok;
  }

  #send(seconds: number) {
    return this.#exchange.send("SUBSCRIBE", { ...this.#fields, Expires: String(seconds) });
  }

  #forget() {
    this.#exchange.phone.handlers.delete(this.#exchange.callId);
  }
}
