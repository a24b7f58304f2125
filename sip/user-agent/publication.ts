import { PIDF_TYPE, presenceWith, STATUSES, writePidf, type Status } from "../documents/index.ts";
import { parseSeconds } from "../message/grammar.ts";
import type { Field } from "../message/headers.ts";
import type { Request } from "../message/message.ts";
import { DEFAULT_EXPIRES, requestTo, type Context } from "./context.ts";
import { ask } from "./outcome.ts";
import { Renewal } from "./renewal.ts";
import { SipError } from "./sip-error.ts";

function isForgotten(error: unknown): boolean {
  return error instanceof SipError && error.status === 412;
}

/** This device's presence (RFC 3903 §4). */
export class Publication {
  readonly #context: Context;
  readonly #renewal: Renewal;
  #document: string | undefined;
  #etag: string | undefined;
  #expires = DEFAULT_EXPIRES;

  constructor(context: Context) {
    this.#context = context;
    this.#renewal = new Renewal(
      context.endpoint,
      async () => (this.#document === undefined ? undefined : this.#send(this.#document)),
      (_error, final) => {
        if (final) this.#document = undefined;
      },
    );
    // A server that has restarted, or another that stands in for it, may not have the state.
    context.line.on("restored", () => this.#renewal.now());
  }

  publish(status: Status, note: string | undefined): Promise<void> {
    if (!STATUSES.includes(status)) throw new TypeError(`status must be one of ${STATUSES.join(", ")}`);
    const document = writePidf(presenceWith(this.#context.account.uri, status, { note }));
    return this.#renewal.inTurn(() => this.#send(document));
  }

  unpublish(): Promise<void> {
    return this.#renewal.inTurn(async () => {
      const removal = this.#etag === undefined ? undefined : this.#build(0, undefined);
      this.#document = this.#etag = undefined;
      this.#renewal.stop();
      try {
        if (removal !== undefined) await ask(this.#context.sender.first, removal);
      } catch (error) {
        if (!isForgotten(error)) throw error;
      }
    });
  }

  close(): Promise<void> {
    this.#renewal.close();
    return this.unpublish();
  }

  async #send(document: string): Promise<void> {
    const isRefresh = this.#etag !== undefined && document === this.#document;
    const request = this.#build(this.#expires, isRefresh ? undefined : document);
    try {
      const { headers } = await ask(this.#context.sender.first, request);
      this.#document = document;
      this.#etag = headers.get("sip-etag");
      this.#expires = Number(request.headers.get("expires"));
      this.#renewal.granted(parseSeconds(headers.get("expires")) ?? this.#expires);
    } catch (error) {
      if (!isForgotten(error) || this.#etag === undefined) throw error;
      // It starts over (§5).
      this.#etag = undefined;
      await this.#send(document);
    }
  }

  #build(expires: number, document: string | undefined): Request {
    const fields: Field[] = [
      ["Event", "presence"],
      ["Expires", String(expires)],
    ];
    if (this.#etag !== undefined) fields.push(["SIP-If-Match", this.#etag]);
    if (document !== undefined) fields.push(["Content-Type", PIDF_TYPE]);
    return requestTo(this.#context, "PUBLISH", this.#context.account.uri, fields, document);
  }
}
