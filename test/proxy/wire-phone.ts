import { EventEmitter, once } from "node:events";
import { onTestFinished } from "vitest";
import { Dialogs, Endpoint, firstRequest, Sockets, systemClock, tagOf, withCredentials } from "../../sip/index.ts";
import { uriOfLocalEnd, type Field, type Flow, type ParsedRequest, type Reply, type Request } from "../../sip/index.ts";
import type { ServerTransaction } from "../../sip/index.ts";
import { passwordOf } from "../support/server-process.ts";
import { NO_DNS } from "../support/virtual/device.ts";

interface Place {
  readonly host?: string;
  readonly port?: number;
  readonly domain?: string;
}

function rethrow(error: unknown) {
  throw error;
}

/** A phone, gateway or far server on a real UDP socket, with no media. It closes when the test ends. */
export class WirePhone {
  readonly inbox: ParsedRequest[] = [];
  readonly endpoint: Endpoint;
  readonly contact: string;
  readonly port: number;
  /** What it does with a request outside a dialog. */
  onRequest: (transaction: ServerTransaction) => void = () => {};
  readonly #user: string;
  readonly #domain: string;
  readonly #flow: Flow;
  readonly #news = new EventEmitter();

  static async open(
    user: string,
    serverPort: number,
    { host = "127.0.0.1", port = 0, domain = "example.test" }: Place = {},
  ) {
    const sockets = new Sockets({ host, maxConnections: 10, maxMessageBytes: 1 << 20, messageTimeout: 5000 });
    onTestFinished(() => sockets.close());
    await sockets.listen(port);
    return new WirePhone(user, domain, sockets, { protocol: "UDP", address: "127.0.0.1", port: serverPort });
  }

  private constructor(user: string, domain: string, transport: Sockets, flow: Flow) {
    const limits = { maxMessageBytes: 1 << 20, maxTransactions: Infinity };
    this.endpoint = new Endpoint({
      clock: systemClock(rethrow),
      transport,
      resolver: NO_DNS,
      onFault: rethrow,
      ...limits,
    });
    this.contact = `<${uriOfLocalEnd(transport, flow, { user })}>`;
    this.port = transport.localEnd(flow).port;
    [this.#user, this.#domain, this.#flow] = [user, domain, flow];
    this.answers(200);
    this.endpoint.start({
      request: (transaction) => {
        this.inbox.push(transaction.request);
        if (tagOf(transaction.request.to) === undefined) this.onRequest(transaction);
        else transaction.reply(200);
        this.#news.emit("request");
      },
      ack: () => undefined,
    });
  }

  /** The Request-URI of each INVITE so far. */
  get invited() {
    return this.inbox.filter(({ method }) => method === "INVITE").map(({ uri }) => uri);
  }

  answers(status: number, contact = this.contact, ...proxies: string[]) {
    this.onRequest = (transaction) => {
      const routes = [...proxies, ...transaction.request.headers.lines("record-route")];
      transaction.reply(status, [...routes.map((route): Field => ["Record-Route", route]), ["Contact", contact]]);
    };
    return this;
  }

  async until(condition: () => unknown) {
    while (!condition()) await once(this.#news, "request");
  }

  send(request: Request) {
    const credentials = { username: this.#user, password: passwordOf(this.#user) };
    const send = withCredentials(
      (one, onReply) => this.endpoint.request(one, { flow: this.#flow }, onReply),
      credentials,
    );
    return new Promise<Reply>((resolve) => send(request, (reply) => reply.status >= 200 && resolve(reply)));
  }

  build(method: string, target: string, changes: Record<string, string> = {}, body = "") {
    const uriOf = (name: string) => (name.includes(":") ? name : `sip:${name}@${this.#domain}`);
    const parties = { from: `<${uriOf(this.#user)}>`, to: `<${uriOf(target)}>` };
    const request = firstRequest(method, uriOf(target), parties, [["Contact", this.contact]], Buffer.from(body));
    for (const [name, value] of Object.entries(changes)) request.headers.set(name, value);
    return request;
  }

  register(changes?: Record<string, string>) {
    return this.send(this.build("REGISTER", this.#user, changes));
  }

  store(script: string) {
    const headers = { "Content-Type": "application/cpl+xml", "Content-Disposition": "script;action=store" };
    const request = this.build("REGISTER", this.#user, headers, script);
    request.headers.remove("contact");
    return this.send(request);
  }

  /** Resolves with the final reply, and the dialog that it makes if it is a 2xx. */
  async call(target: string, changes?: Record<string, string>) {
    const invite = this.build("INVITE", target, changes);
    const reply = await this.send(invite);
    return { ...reply, dialog: new Dialogs(this.endpoint).asClient(invite, reply, { flow: this.#flow }) };
  }
}
