import { EventEmitter } from "node:events";
import { pause } from "../clock.ts";
import type { Status } from "../documents/index.ts";
import { tagOf } from "../message/address.ts";
import { refuseUnsupported } from "../message/extensions.ts";
import { Refusal } from "../message/response.ts";
import { SDP_TYPE } from "../session/negotiator.ts";
import type { ServerTransaction } from "../transaction/server-transaction.ts";
import { T2 } from "../transaction/timers.ts";
import type { Call, CallOptions } from "./call-contract.ts";
import { Calls } from "./calls.ts";
import { ALLOW, METHODS, requestTo, SUPPORTED, type Context } from "./context.ts";
import type {
  Capabilities,
  RegisterOptions,
  SubscribeOptions,
  Subscription,
  UserAgent,
  UserAgentEvents,
} from "./contract.ts";
import { ask } from "./outcome.ts";
import { Publication } from "./publication.ts";
import { Registration } from "./registration.ts";
import { textOf } from "./text.ts";
import { Watch } from "./watch.ts";

export interface PhoneOptions {
  readonly acceptDirect: boolean;
  /** Closes the sockets. */
  readonly release: () => Promise<void>;
}

/** How long `close` waits for the server, and how often it looks. */
const FAREWELL = T2;
const FAREWELL_CHECK = 10;
const UNAVAILABLE = new Refusal(480);

/** The user agent core (RFC 3261 §8): the public operations, and the one way from a request to its handler. */
export class Phone extends EventEmitter<UserAgentEvents> implements UserAgent {
  readonly #context: Context;
  readonly #options: PhoneOptions;
  readonly #registration: Registration;
  readonly #publication: Publication;
  readonly #calls: Calls;
  readonly #watches = new Set<Watch>();
  #closing: Promise<void> | undefined;

  constructor(context: Context, options: PhoneOptions) {
    super();
    this.#context = context;
    this.#options = options;
    this.#registration = new Registration(context, (registered, error) => this.emit("registration", registered, error));
    this.#publication = new Publication(context);
    this.#calls = new Calls(context, (transaction) => this.#serve(transaction));
    context.endpoint.start({
      request: (transaction) => this.#receive(transaction),
      ack: (ack) => context.dialogs.find(ack)?.ack?.(ack),
      closed: (flow) => context.line.disconnected(flow),
    });
  }

  get registered(): boolean {
    return this.#registration.registered;
  }

  async register(options: RegisterOptions = {}): Promise<void> {
    this.#checkOpen();
    return this.#registration.register(options);
  }

  unregister(): Promise<void> {
    return this.#registration.unregister();
  }

  call(target: string, options: CallOptions): Call {
    return this.#calls.place(target, options);
  }

  async options(target: string): Promise<Capabilities> {
    this.#checkOpen();
    const request = requestTo(this.#context, "OPTIONS", target, [["Accept", SDP_TYPE]]);
    const { headers } = await ask(this.#context.sender.first, request);
    return {
      methods: headers.list("allow"),
      extensions: headers.list("supported"),
      contentTypes: headers.list("accept"),
      events: headers.list("allow-events"),
    };
  }

  async message(target: string, text: string, contentType = "text/plain"): Promise<void> {
    this.#checkOpen();
    await ask(
      this.#context.sender.first,
      requestTo(this.#context, "MESSAGE", target, [["Content-Type", contentType]], text),
    );
  }

  async publish(status: Status, note?: string): Promise<void> {
    this.#checkOpen();
    return this.#publication.publish(status, note);
  }

  unpublish(): Promise<void> {
    return this.#publication.unpublish();
  }

  subscribe(target: string, options: SubscribeOptions = {}): Subscription {
    this.#checkOpen();
    const watch = new Watch(this.#context, target, options);
    this.#watches.add(watch);
    void watch.ended.then(() => this.#watches.delete(watch));
    return watch;
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  #checkOpen(): void {
    if (this.#closing !== undefined) throw new Error("The user agent is closed");
  }

  async #close(): Promise<void> {
    const { endpoint, sender, dialogs, line } = this.#context;
    this.#calls.close();
    for (const watch of this.#watches) watch.unsubscribe();
    // What cannot be withdrawn now lapses on the server.
    void Promise.allSettled([this.#publication.close(), this.#registration.close()]);
    const deadline = endpoint.clock.now() + FAREWELL;
    do await pause(endpoint.clock, FAREWELL_CHECK);
    while (sender.pending + dialogs.size > 0 && endpoint.clock.now() < deadline);
    for (const watch of this.#watches) watch.abandon();
    line.close();
    sender.close();
    await this.#options.release();
  }

  #receive(transaction: ServerTransaction): void | Promise<void> {
    const { request, flow } = transaction;
    const { dialogs, line } = this.#context;
    if (tagOf(request.to) !== undefined) {
      const dialog = dialogs.find(request);
      return dialog === undefined ? void transaction.reply(481) : dialog.receive(transaction);
    }
    if (!this.#options.acceptDirect && !line.comesFromServer(flow)) {
      return transaction.refuse(new Refusal(403, "This phone takes requests only through its server"));
    }
    const refusal =
      this.#closing === undefined ? refuseUnsupported(request.headers, "require", SUPPORTED) : UNAVAILABLE;
    if (refusal === undefined) this.#serve(transaction);
    else transaction.refuse(refusal);
  }

  #serve(transaction: ServerTransaction): void {
    const { method } = transaction.request;
    switch (method) {
      case "INVITE":
        return this.#ring(transaction);
      case "MESSAGE":
        return this.#deliver(transaction);
      case "OPTIONS":
        return void transaction.reply(200, [
          ALLOW,
          ["Supported", SUPPORTED.join(", ")],
          ["Accept", `${SDP_TYPE}, text/plain`],
        ]);
      case "REFER":
        return transaction.refuse(new Refusal(403, "A REFER is taken only within a call"));
      default:
        return transaction.refuse(METHODS.includes(method) ? new Refusal(481) : new Refusal(405, undefined, [ALLOW]));
    }
  }

  #ring(invite: ServerTransaction): void {
    const call = this.listenerCount("call") === 0 ? UNAVAILABLE : this.#calls.receive(invite);
    if (call instanceof Refusal) return invite.refuse(call);
    try {
      this.emit("call", call);
    } catch (error) {
      call.reject(500);
      throw error;
    }
  }

  #deliver(transaction: ServerTransaction): void {
    const { request } = transaction;
    const body = textOf(request, this.#context.endpoint.maxMessageBytes);
    if (body instanceof Refusal) return transaction.refuse(body);
    const message = { from: request.from.uri, contentType: body?.contentType ?? "text/plain", text: body?.text ?? "" };
    transaction.reply(this.emit("message", message) ? 200 : 480);
  }
}
