import { EventEmitter, once } from "node:events";
import { onTestFinished } from "vitest";
import {
  Dialogs,
  Endpoint,
  firstRequest,
  PIDF_TYPE,
  presenceWith,
  Sockets,
  Subscriber,
  systemClock,
  uriOfLocalEnd,
  withCredentials,
  writePidf,
  type Field,
  type Flow,
  type ParsedRequest,
  type Reply,
  type Request,
  type Send,
  type Status,
} from "../../sip/index.ts";
import { passwordOf } from "./server-process.ts";
import { DOMAIN, NO_DNS, uriOf } from "./virtual/device.ts";

export interface ClientOptions {
  readonly protocol?: "UDP" | "TCP" | "TLS";
  readonly host?: string;
  /** For digest, where it is not the user's name. */
  readonly username?: string;
  readonly password?: string;
  readonly ca?: Buffer;
}

function rethrow(error: unknown) {
  throw error;
}

/** A scripted user on real sockets and real time. It closes when the test ends. */
export class SocketClient {
  readonly user: string;
  readonly inbox: ParsedRequest[] = [];
  readonly #dialogs: Dialogs;
  readonly #send: Send;
  readonly #contact: string;
  #etag: string | undefined;

  static async open(user: string, port: number, options: ClientOptions = {}) {
    const { protocol = "UDP", host = "127.0.0.1", ca } = options;
    const sockets = new Sockets({ host, ca, maxConnections: 10, maxMessageBytes: 1 << 20, messageTimeout: 5000 });
    onTestFinished(() => sockets.close());
    await sockets.listen(0);
    const flow = await sockets.connect({ protocol, address: host, port }, 5000, DOMAIN);
    if (flow === undefined) throw new Error(`No ${protocol} connection to port ${port}`);
    return new SocketClient(user, options, sockets, flow);
  }

  private constructor(
    user: string,
    { username = user, password = passwordOf(user) }: ClientOptions,
    transport: Sockets,
    flow: Flow,
  ) {
    const limits = { maxMessageBytes: 1 << 20, maxTransactions: Infinity };
    const endpoint = new Endpoint({
      clock: systemClock(rethrow),
      transport,
      resolver: NO_DNS,
      onFault: rethrow,
      ...limits,
    });
    this.user = user;
    this.#dialogs = new Dialogs(endpoint);
    this.#contact = `<${uriOfLocalEnd(transport, flow, { user })}>`;
    this.#send = withCredentials((request, onReply) => endpoint.request(request, { flow }, onReply), {
      username,
      password,
    });
    endpoint.start({
      request: (transaction) => {
        this.inbox.push(transaction.request);
        const dialog = this.#dialogs.find(transaction.request);
        return dialog ? dialog.receive(transaction) : void transaction.reply(200);
      },
      ack: () => undefined,
    });
  }

  request(method: string, target: string, fields: Field[] = [], body = "") {
    const request = this.#build(method, target, fields, body);
    return new Promise<Reply>((resolve) => this.#send(request, (reply) => reply.status >= 200 && resolve(reply)));
  }

  register() {
    return this.request("REGISTER", this.user);
  }

  /** Publishes, or modifies what it last published. */
  async publish(status: Status, note?: string) {
    const condition: Field[] = this.#etag === undefined ? [] : [["SIP-If-Match", this.#etag]];
    const body = writePidf(presenceWith(uriOf(this.user), status, { note }));
    const reply = await this.request(
      "PUBLISH",
      this.user,
      [["Event", "presence"], ["Content-Type", PIDF_TYPE], ...condition],
      body,
    );
    this.#etag = reply.headers.get("sip-etag");
    return reply;
  }

  subscribe(target: string, event = "presence") {
    return this.#follow(this.#build("SUBSCRIBE", target, [["Event", event]]));
  }

  refer(room: string, target: string) {
    return this.#follow(this.#build("REFER", room, [["Refer-To", `<${uriOf(target)}>`]]));
  }

  #build(method: string, target: string, fields: Field[], body = "") {
    const contact: Field[] = fields.some(([name]) => name === "Contact") ? [] : [["Contact", this.#contact]];
    const parties = { from: `<${uriOf(this.user)}>`, to: `<${uriOf(target)}>` };
    return firstRequest(method, uriOf(target), parties, [...contact, ...fields], Buffer.from(body));
  }

  /** Resolves with the first NOTIFY, or the end. */
  async #follow(request: Request) {
    const news = new EventEmitter();
    const subscription = {
      bodies: [] as Buffer[],
      ended: undefined as string | undefined,
      async until(condition: () => unknown) {
        while (!condition()) await once(news, "news");
      },
    };
    new Subscriber(this.#dialogs, this.#send, request, {
      notified({ body }) {
        subscription.bodies.push(body);
        news.emit("news");
      },
      ended(reason) {
        subscription.ended = reason;
        news.emit("news");
      },
    });
    await subscription.until(() => subscription.bodies.length > 0 || subscription.ended);
    return subscription;
  }
}
