import type { Fields, Message } from "../endurance/client/message.ts";
import { uriOf, type Exchange } from "../endurance/client/phone.ts";
import { insist } from "../endurance/crash/actor.ts";
import { Notifications } from "../endurance/crash/notifications.ts";
import type { ClusterNode } from "../support/cluster/index.ts";
import { retarget, type Phone } from "./phone.ts";
import { eventually } from "./scene.ts";

export const PRESENCE = { Event: "presence" };
export const LIST = { Event: "presence", Supported: "eventlist" };
const IN_BODY = { "Content-Type": "application/resource-lists+xml", "Content-Disposition": "recipient-list" };

/** A watcher's side of one subscription. It refreshes only when told to. */
export class Subscription {
  readonly phone: Phone;
  /** Each CSeq or version that did not rise, and an end that was not asked for. */
  readonly faults: string[] = [];
  readonly notifies: { readonly message: Message; readonly from: ClusterNode | undefined }[] = [];
  readonly #title: string;
  readonly #exchange: Exchange;
  readonly #fields: Fields;

  /** Resolves with the first NOTIFY. */
  static async open(phone: Phone, target: string, fields: Fields = PRESENCE, seconds = 600, body = "") {
    const subscription = await eventually(`an answer to ${String(phone)} about ${target}`, async () => {
      const attempt = new Subscription(phone, target, fields);
      const answer = await attempt.#send(seconds, body);
      if (answer?.ok) return attempt;
      phone.handlers.delete(attempt.#exchange.callId);
      if (answer !== undefined && answer.status !== 503) throw new Error(`${attempt.#title} got ${answer.status}`);
      return undefined;
    });
    await eventually(`the first NOTIFY of ${subscription.#title}`, () => subscription.notifies.length > 0);
    return subscription;
  }

  /** To a list that is given in the request (RFC 5367). */
  static toAll(phone: Phone, users: readonly string[]) {
    const entries = users.map((user) => `<entry uri="${uriOf(user)}"/>`).join("");
    const list = `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>${entries}</list></resource-lists>`;
    return Subscription.open(phone, "rls", LIST, 600, list);
  }

  static async fetch(phone: Phone, target: string, fields?: Fields) {
    return (await Subscription.open(phone, target, fields, 0)).body;
  }

  private constructor(phone: Phone, target: string, fields: Fields) {
    this.phone = phone;
    this.#title = `${String(phone)} watching ${fields.Event} of ${target}`;
    this.#exchange = phone.exchange(target);
    this.#fields = fields;
    const fault = (what: string) => this.faults.push(`${this.#title}: ${what}`);
    const notifications = new Notifications(fault);
    phone.handlers.set(this.#exchange.callId, (message, respond, from) => {
      respond(200);
      if (this.notifies.some((earlier) => earlier.message.get("via") === message.get("via"))) return;
      notifications.take(message);
      if (notifications.ending !== undefined) fault(`is ${notifications.ending}`);
      this.notifies.push({ message, from });
      retarget(this.#exchange, message);
    });
  }

  toString() {
    return this.#title;
  }

  get body() {
    return this.notifies.at(-1)?.message.body ?? "";
  }

  /** Waits until the latest NOTIFY matches, or one after it. */
  async shows(pattern: RegExp | string, since = this.notifies.length - 1) {
    const matches = ({ message: { body } }: { message: Message }) =>
      typeof pattern === "string" ? body.includes(pattern) : pattern.test(body);
    await eventually(
      () => `${this.#title} to show ${String(pattern)}. ${this.faults.join(". ")} It shows:\n${this.body}`,
      () => this.notifies.slice(since).some(matches),
    );
  }

  /** Gives the status. */
  async refresh(seconds = 600) {
    return (await insist(`A refresh of ${this.#title} at ${this.#exchange.target}`, () => this.#send(seconds))).status;
  }

  #send(seconds: number, list = "") {
    const fields = { ...this.#fields, ...(list !== "" && IN_BODY), Expires: String(seconds) };
    return this.#exchange.send("SUBSCRIBE", fields, list);
  }
}
