import { setTimeout as pause } from "node:timers/promises";
import { pidf, PIDF } from "../endurance/client/documents.ts";
import type { Message } from "../endurance/client/message.ts";
import type { Exchange } from "../endurance/client/phone.ts";
import { insist } from "../endurance/crash/actor.ts";
import type { Ledger } from "../endurance/crash/ledger.ts";
import type { Phone } from "./phone.ts";

const EVERY_MS = 300;
const SLOTS = 8;

/** The edition of each publication that a body shows, by names such as "u7.p2". */
export function editionsIn(body: string) {
  return new Map([...body.matchAll(/>(u\d+\.p\d+)-(\d+)</g)].map(([, name, edition]) => [name!, edition!]));
}

/** A user who has one publication that stays as it is, and keeps changing another. On UDP, also some bindings. */
export class Writer {
  readonly phone: Phone;
  /** When the latest PUBLISH that was acknowledged had been sent. */
  servedAt = 0;
  readonly #ledger: Ledger;
  readonly #publishing: Exchange;
  readonly #registering: Exchange;
  #serial = 0;
  #publication = 0;
  #etag: string | undefined;
  #restingEtag: string | undefined;
  /** A change went unanswered, and may have replaced the ETag. */
  #isUnsure = false;
  #isWriting = false;
  #refreshing: Promise<void> | undefined;
  #writing: Promise<unknown> | undefined;

  constructor(ledger: Ledger, phone: Phone) {
    this.phone = phone;
    this.#ledger = ledger;
    this.#publishing = phone.exchange(phone.user);
    this.#registering = phone.exchange(phone.user);
  }

  async start() {
    await insist(`The first PUBLISH of ${String(this.phone)}`, () => this.#publish());
    [this.#restingEtag, this.#etag] = [this.#etag, undefined];
    // A browser's publication ends with its connection, unless it is refreshed on the next.
    if (this.phone.protocol === "WS") this.phone.onReconnected = () => (this.#refreshing = this.#refreshResting());
    this.#isWriting = true;
    const bindings = this.phone.protocol === "UDP" ? this.#keep(() => this.#register()) : undefined;
    this.#writing = Promise.all([this.#keep(() => this.#publish()), bindings]);
  }

  async stop() {
    this.#isWriting = false;
    await this.#writing;
  }

  /** Holds the ledger against what the server now shows. */
  async verify(presence: string) {
    const { user } = this.phone;
    const moment = { from: Date.now(), to: Date.now() };
    const editions = [...editionsIn(presence)].map(([name, edition]) => [name.split(".")[1]!, edition] as const);
    this.#ledger.observeAll(`publications ${user}.`, new Map(editions), moment);

    const listed = await insist(user, () => this.#registering.send("REGISTER", { Contact: undefined }));
    const contacts = listed.all("contact").join("\n");
    const marks = [...contacts.matchAll(/<sip:(slot\d+)@.*?;mark=(\d+)/g)].map(
      ([, slot, mark]) => [slot!, mark!] as const,
    );
    this.#ledger.observeAll(`bindings ${user} `, new Map(marks), moment);
    if (!contacts.includes(this.phone.contact())) this.#ledger.fault(String(this.phone), "is not registered");

    await this.#refreshing;
    await this.#refreshResting();
  }

  async #refreshResting() {
    if (this.#restingEtag === undefined) return;
    const [exchange, title] = [this.phone.exchange(this.phone.user), String(this.phone)];
    const fields = { Event: "presence", "SIP-If-Match": this.#restingEtag };
    let tries = 0;
    const answer = await insist(title, () => (tries++, exchange.send("PUBLISH", fields))).catch(() => undefined);
    this.#restingEtag = answer?.ok ? answer.get("sip-etag") : undefined;
    const wasReplaced = answer?.status === 412 && tries > 1;
    if (!answer?.ok && !wasReplaced) this.#ledger.fault(title, `an ETag from before got ${answer?.status}`);
  }

  async #keep(write: () => Promise<unknown>) {
    while (this.#isWriting && !this.phone.isClosed) {
      await write();
      await pause(EVERY_MS);
    }
  }

  async #publish() {
    const { user } = this.phone;
    if (this.#etag === undefined) this.#publication++;
    const [name, edition, sentAt] = [`${user}.p${this.#publication}`, String(++this.#serial), Date.now()];
    let response: Message | undefined;
    const answer = await this.#ledger.change(`publications ${name}`, edition, async () => {
      const fields = { ...PIDF, "SIP-If-Match": this.#etag };
      response = await this.#publishing.send("PUBLISH", fields, pidf(user, `${name}-${edition}`));
      return response?.status === 412 && this.#isUnsure ? undefined : response;
    });
    // Without its ETag, a browser cannot carry the publication over to a new connection.
    if (response?.status === 412 && this.phone.protocol === "WS") {
      await this.#ledger.change(`publications ${name}`, undefined, async () => undefined);
    }
    this.#isUnsure = answer === undefined;
    if (answer !== undefined || response?.status === 412) this.#etag = answer?.get("sip-etag");
    if (answer !== undefined) this.servedAt = sentAt;
    return answer;
  }

  #register() {
    const mark = ++this.#serial;
    const slot = `slot${Math.floor(mark / 2) % SLOTS}`;
    const fields = { Contact: `${this.phone.contact(slot)};mark=${mark}` };
    const key = `bindings ${this.phone.user} ${slot}`;
    return this.#ledger.change(key, String(mark), () => this.#registering.send("REGISTER", fields));
  }
}
