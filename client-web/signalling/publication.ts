import { PIDF_TYPE } from "../../sip/documents/index.ts";
import { Stored } from "../platform/stored.ts";
import { Alarm, backoff } from "../platform/timers.ts";
import type { Line } from "./line.ts";
import { isPassing, renewalDelay, UNREACHABLE, type Reply } from "./reply.ts";

/** What the server holds for us. */
interface Held {
  readonly etag: string;
  readonly document: string;
}

const SECONDS = 600;

/** This tab's presence publication (RFC 3903). Its ETag survives a reload, so that watchers see no gap. */
export class Publication {
  readonly #line: Line;
  readonly #stored: Stored<Held>;
  readonly #refused: (cause: string) => void;
  readonly #next = new Alarm();
  #held: Held | undefined;
  #wanted: string | undefined;
  /** Each PUBLISH needs the ETag of the one before. */
  #queue: Promise<void> = Promise.resolve();
  #failures = 0;

  constructor(line: Line, refused: (cause: string) => void) {
    this.#line = line;
    this.#refused = refused;
    this.#stored = new Stored("tab", `publication.${line.identity.user}.${line.identity.tab}`);
    this.#held = this.#stored.read();
    line.onUp(() => this.#enqueue());
  }

  /** Resolves once it has been tried. What did not get through is tried again later. */
  publish(document: string): Promise<void> {
    this.#wanted = document;
    this.#enqueue();
    return this.#queue;
  }

  async withdraw(): Promise<void> {
    this.#wanted = undefined;
    await this.#queue;
    this.#next.clear();
    if (this.#held !== undefined) await this.#request(0, undefined);
    this.#hold(undefined);
  }

  #enqueue(): void {
    this.#queue = this.#queue.then(() => this.#send());
  }

  async #send(): Promise<void> {
    const document = this.#wanted;
    if (document === undefined || !this.#line.isUp) return;
    const reply = await this.#request(SECONDS, document === this.#held?.document ? undefined : document);
    const etag = reply.header("SIP-ETag");
    if (reply.ok && etag !== undefined) {
      this.#failures = 0;
      this.#hold({ etag, document });
      this.#next.set(renewalDelay(Number(reply.header("Expires") ?? SECONDS)), () => this.#enqueue());
    } else if (reply.status === 412 && this.#held !== undefined) {
      this.#hold(undefined);
      await this.#send();
    } else if (!isPassing(reply)) {
      this.#refused(reply.cause);
    } else if (reply !== UNREACHABLE) {
      this.#next.set(backoff(this.#failures++), () => this.#enqueue());
    }
  }

  #request(seconds: number, text: string | undefined): Promise<Reply> {
    const line = this.#line;
    const condition = this.#held === undefined ? [] : [`SIP-If-Match: ${this.#held.etag}`];
    const headers = ["Event: presence", `Expires: ${seconds}`, ...condition];
    const content = text === undefined ? undefined : { type: PIDF_TYPE, text };
    return line.request("PUBLISH", line.uriOf(line.identity.user), headers, content);
  }

  #hold(held: Held | undefined): void {
    this.#held = held;
    this.#stored.write(held);
  }
}
