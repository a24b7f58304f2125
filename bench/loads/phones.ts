import {
  Dialogs,
  Endpoint,
  firstRequest,
  isSuccess,
  Sockets,
  systemClock,
  uriOfLocalEnd,
  withCredentials,
  type Field,
  type Flow,
  type Reply,
  type Request,
  type Send,
} from "../../sip/index.ts";
import { DOMAIN, passwordOf } from "../../test/support/server-process.ts";
import { NO_DNS, uriOf } from "../../test/support/virtual/device.ts";
import type { Teardown } from "../teardown.ts";

export const LOOPBACK = "127.0.0.1";
const MAX_MESSAGE_BYTES = 1 << 16;

export function usersNamed(prefix: string, count: number): string[] {
  return Array.from({ length: count }, (_, index) => `${prefix}${index}`);
}

export function refusalOf({ method, uri }: Request, { status, reason }: Reply): Error {
  return new Error(`${method} ${uri} got ${status} ${reason}`);
}

/** Any number of users behind one UDP port, as behind an edge proxy. Each request is challenged and answered anew. */
export class Phones {
  readonly dialogs: Dialogs;
  readonly #sockets: Sockets;
  readonly #server: Flow;
  readonly #health = new AbortController();

  static async open(sipPort: number, teardown: Teardown): Promise<Phones> {
    const limits = { maxConnections: 10, maxMessageBytes: MAX_MESSAGE_BYTES, messageTimeout: 5000 };
    const sockets = new Sockets({ host: LOOPBACK, ...limits });
    teardown.add(() => sockets.close());
    await sockets.listen(0);
    const phones = new Phones(sockets, { protocol: "UDP", address: LOOPBACK, port: sipPort });
    teardown.add(() => phones.fail("The phones were closed"));
    return phones;
  }

  private constructor(sockets: Sockets, server: Flow) {
    const onFault = (error: unknown): void => this.fail(String(error));
    const endpoint = new Endpoint({
      clock: systemClock(onFault),
      transport: sockets,
      resolver: NO_DNS,
      maxMessageBytes: MAX_MESSAGE_BYTES,
      maxTransactions: Infinity,
      onFault,
    });
    this.#sockets = sockets;
    this.#server = server;
    this.dialogs = new Dialogs(endpoint);
    endpoint.start({
      request: (transaction) => {
        const dialog = this.dialogs.find(transaction.request);
        if (dialog !== undefined) return dialog.receive(transaction);
        this.fail(`The server sent an unexpected ${transaction.request.method}`);
        transaction.reply(481);
      },
      ack: () => undefined,
      discarded: (cause) => this.fail(`The server sent a malformed message: ${cause}`),
    });
  }

  /** Aborted by the first fault, or by closing. */
  get signal(): AbortSignal {
    return this.#health.signal;
  }

  fail(cause: string): void {
    this.#health.abort(new Error(cause));
  }

  contactOf(user: string): string {
    return `<${uriOfLocalEnd(this.#sockets, this.#server, { user })}>`;
  }

  /** A request from a user to a user or a room, or with REGISTER to the domain. */
  build(method: string, user: string, target: string, fields: readonly Field[], body = ""): Request {
    const uri = method === "REGISTER" ? `sip:${DOMAIN}` : uriOf(target);
    const parties = { from: `<${uriOf(user)}>`, to: `<${uriOf(target)}>` };
    return firstRequest(method, uri, parties, [["Contact", this.contactOf(user)], ...fields], Buffer.from(body));
  }

  sendAs(username: string): Send {
    const send: Send = (request, onReply) => this.dialogs.endpoint.request(request, { flow: this.#server }, onReply);
    return withCredentials(send, { username, password: passwordOf(username) });
  }

  /** Rejects unless the server challenged the request and then accepted it. */
  async request(user: string, request: Request): Promise<Reply> {
    const reply = await new Promise<Reply>((resolve) => {
      this.sendAs(user)(request, (reply) => reply.status >= 200 && resolve(reply));
    });
    if (!isSuccess(reply.status)) throw refusalOf(request, reply);
    if ((request.headers.get("authorization") ?? request.headers.get("proxy-authorization")) === undefined) {
      throw new Error(`${request.method} was accepted without a challenge`);
    }
    return reply;
  }
}
