import { once } from "node:events";
import { onTestFinished } from "vitest";
import { WebSocket } from "ws";
import { dial, Dialogs, Endpoint, firstRequest, Refusal, SDP_FIELD, Session } from "../../../sip/index.ts";
import { success, systemClock, withCredentials } from "../../../sip/index.ts";
import type { Dialog, Field, Flow, Negotiator, Send, ServerTransaction, Transport } from "../../../sip/index.ts";
import { passwordOf } from "../server-process.ts";
import { NO_DNS, uriOf } from "../virtual/device.ts";
import type { BareBrowser } from "./meeting.ts";

function rethrow(error: unknown) {
  throw error;
}

function transportOn(socket: WebSocket, flow: Flow): Transport {
  return {
    attach: (receiver) => void socket.on("message", (data: Buffer) => receiver.receive(data, flow)),
    send: (_, data) => (socket.send(data.toString()), true),
    isOpen: () => socket.readyState === WebSocket.OPEN,
    connect: async () => undefined,
    localEnd: () => ({ address: "browser.invalid", port: 5060 }),
  };
}

/** Speaks SIP over WebSocket for a bare page: it registers, calls, and answers every call at once. */
export class WebSocketPhone {
  /** Of the latest call. */
  session: Session | undefined;
  ended = false;
  readonly #browser: BareBrowser;
  readonly #flow: Flow;
  readonly #dialogs: Dialogs;
  readonly #send: Send;
  readonly #contact: string;

  static async register(browser: BareBrowser, port: number) {
    const socket = new WebSocket(`ws://127.0.0.1:${port}/ws`, "sip");
    onTestFinished(() => socket.terminate());
    await once(socket, "open");
    const phone = new WebSocketPhone(browser, socket, { protocol: "WS", address: "127.0.0.1", port, connection: "ws" });
    const request = phone.#build("REGISTER", browser.user);
    await new Promise((resolve) => phone.#send(request, ({ status }) => status === 200 && resolve(status)));
    return phone;
  }

  private constructor(browser: BareBrowser, socket: WebSocket, flow: Flow) {
    const { user } = browser;
    const endpoint = new Endpoint({
      clock: systemClock(rethrow),
      transport: transportOn(socket, flow),
      resolver: NO_DNS,
      onFault: rethrow,
      maxMessageBytes: 1 << 20,
      maxTransactions: Infinity,
    });
    this.#browser = browser;
    this.#flow = flow;
    this.#contact = `<sip:${user}@browser.invalid;transport=ws>`;
    this.#dialogs = new Dialogs(endpoint);
    this.#send = withCredentials((request, onReply) => endpoint.request(request, { flow }, onReply), {
      username: user,
      password: passwordOf(user),
    });
    endpoint.start({
      request: (transaction) => this.#receive(transaction),
      ack: (request) => this.#dialogs.find(request)?.ack(request),
    });
  }

  /** Rejects with the status and its Warning. */
  async call(target: string) {
    const offer = (await this.#negotiator.offer(this.#flow)) as string;
    const invite = this.#build("INVITE", target, [SDP_FIELD], offer);
    await new Promise((resolve, reject) => {
      dial(
        { dialogs: this.#dialogs, send: this.#send, invite },
        {
          progress: () => undefined,
          failed: ({ status, headers }) => reject(new Error(`${status} ${headers.get("warning")}`)),
          answered: (dialog, reply) => resolve(this.#open(dialog, "caller").answered(reply)),
        },
      );
    });
  }

  get #negotiator(): Negotiator {
    const browser = this.#browser;
    const describe = (offer?: string) => browser.peer.evaluate((peer, sdp) => peer.describe(sdp), offer);
    return {
      offer: () => describe(),
      answer: (offer) => describe((browser.remoteSdp = offer)).finally(() => browser.exchanges++),
      accept: (answer) => {
        browser.remoteSdp = answer;
        void browser.peer
          .evaluate(({ connection }, sdp) => connection.setRemoteDescription({ type: "answer", sdp }), answer)
          .then(() => browser.exchanges++);
        return success(undefined);
      },
    };
  }

  async #receive(transaction: ServerTransaction) {
    const known = this.#dialogs.find(transaction.request);
    if (known !== undefined) return known.receive(transaction);
    const dialog = this.#dialogs.asServer(transaction, { contact: this.#contact });
    if (dialog instanceof Refusal) return transaction.refuse(dialog);
    await this.#open(dialog, "callee").answer(transaction);
  }

  #open(dialog: Dialog, role: "caller" | "callee") {
    const events = {
      request: (transaction: ServerTransaction) => void transaction.reply(200),
      ended: () => void (this.ended = true),
    };
    const options = { timer: { interval: 86_400, min: 90 }, supported: ["timer"], capabilities: [] };
    return (this.session = new Session(dialog, { ...options, negotiator: this.#negotiator, events }, role));
  }

  #build(method: string, target: string, fields: Field[] = [], body = "") {
    const parties = { from: `<${uriOf(this.#browser.user)}>`, to: `<${uriOf(target)}>` };
    return firstRequest(method, uriOf(target), parties, [["Contact", this.#contact], ...fields], Buffer.from(body));
  }
}
