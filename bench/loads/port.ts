import { randomBytes } from "node:crypto";
import { createSocket, type Socket } from "node:dgram";
import { once } from "node:events";
import type { Teardown } from "../teardown.ts";
import { content, credentialsFor, startLineOf, statusOf, toOf, uriOf, type Text } from "./text.ts";

const LOOPBACK = "127.0.0.1";
/** Linux grants no more than net.core.rmem_max. */
const RECEIVE_BUFFER = 1 << 24;
const T1 = 500;
const T2 = 4000;
const TIMEOUT = 64 * T1;
const SWEEP_MS = 100;
const BRANCH = /;branch=([^;,\r]+)/;

/** What the requests of one dialog, or of one registration, have in common. */
export interface Leg {
  readonly user: string;
  readonly callId: string;
  to: string;
  /** The last CSeq used. */
  sequence: number;
}

export interface Outgoing {
  readonly method: string;
  readonly uri: string;
  /** Further header lines, then `content`. */
  readonly rest: string;
  readonly onProvisional?: (response: Text) => void;
}

interface Pending {
  readonly request: Outgoing;
  readonly text: Text;
  readonly sentAt: number;
  readonly settle: (response: Text) => void;
  interval: number;
  repeatAt: number;
}

/** Any number of users behind one UDP port, as behind an edge proxy. It repeats requests as RFC 3261 §17.1 says. */
export class Port {
  readonly address: string;
  /** By method. Any other request is a fault. */
  readonly handlers = new Map<string, (request: Text) => void>();
  readonly #socket: Socket;
  readonly #serverPort: number;
  readonly #pending = new Map<string, Pending>();
  readonly #health = new AbortController();
  readonly #id = randomBytes(6).toString("hex");
  #serial = 0;

  static async open(serverPort: number, teardown: Teardown): Promise<Port> {
    // Every address here is numeric, and the default look-up would put off each send by a tick.
    const socket = createSocket({
      type: "udp4",
      recvBufferSize: RECEIVE_BUFFER,
      lookup: (address, _, found) => found(null, address, 4),
    });
    const listening = once(socket, "listening");
    socket.bind(0, LOOPBACK);
    await listening;
    const port = new Port(socket, serverPort);
    const sweep = setInterval(() => port.#repeat(), SWEEP_MS);
    teardown.add(() => {
      clearInterval(sweep);
      port.fail("The phones were closed");
      socket.close();
    });
    return port;
  }

  private constructor(socket: Socket, serverPort: number) {
    this.#socket = socket;
    this.#serverPort = serverPort;
    this.address = `${LOOPBACK}:${socket.address().port}`;
    socket.on("error", (error) => this.fail(error.message));
    socket.on("message", (data) => this.#receive(data.toString("latin1")));
  }

  /** Aborted by the first fault, or by closing. */
  get signal(): AbortSignal {
    return this.#health.signal;
  }

  fail(cause: string): void {
    this.#health.abort(new Error(cause));
  }

  contactOf(user: string): string {
    return `<sip:${user}@${this.address}>`;
  }

  leg(user: string, target: string): Leg {
    return { user, callId: this.#unique(), to: `<${uriOf(target)}>`, sequence: 0 };
  }

  send(message: Text): void {
    if (!this.signal.aborted) this.#socket.send(message, this.#serverPort, LOOPBACK);
  }

  /** Gives the final response. A refused INVITE is acknowledged. */
  request(leg: Leg, request: Outgoing): Promise<Text> {
    const branch = `z9hG4bK${this.#unique()}`;
    leg.sequence++;
    const text = this.#write(leg, request, branch);
    return new Promise((resolve) => {
      const settle = (response: Text): void => {
        if (request.method === "INVITE" && statusOf(response) >= 300) {
          this.ack({ ...leg, to: toOf(response) ?? leg.to }, request.uri, "", branch);
        }
        resolve(response);
      };
      const sentAt = performance.now();
      this.#pending.set(branch, { request, text, sentAt, settle, interval: T1, repeatAt: sentAt + T1 });
      this.send(text);
    });
  }

  /** Gives the 2xx. Rejects unless the server challenged the request and then accepted it. */
  async authenticated(leg: Leg, request: Outgoing): Promise<Text> {
    const { method, uri, rest } = request;
    const challenge = await this.request(leg, request);
    if (statusOf(challenge) !== 401 && statusOf(challenge) !== 407) {
      throw new Error(`${method} from ${leg.user} got ${startLineOf(challenge)} in place of a challenge`);
    }
    return this.accepted(leg, { ...request, rest: credentialsFor(challenge, leg.user, method, uri) + rest });
  }

  /** Gives the 2xx, and rejects on any other final response. */
  async accepted(leg: Leg, request: Outgoing): Promise<Text> {
    const response = await this.request(leg, request);
    if (statusOf(response) < 300) return response;
    throw new Error(`${request.method} from ${leg.user} got ${startLineOf(response)}`);
  }

  ack(leg: Leg, uri: string, routes: string, branch = `z9hG4bK${this.#unique()}`): void {
    this.send(this.#write(leg, { method: "ACK", uri, rest: routes + content() }, branch));
  }

  #unique(): string {
    return `${this.#id}-${(++this.#serial).toString(36).padStart(7, "0")}`;
  }

  #write({ user, callId, to, sequence }: Leg, { method, uri, rest }: Outgoing, branch: string): Text {
    return (
      `${method} ${uri} SIP/2.0\r\nVia: SIP/2.0/UDP ${this.address};branch=${branch};rport\r\nMax-Forwards: 70\r\n` +
      `From: <${uriOf(user)}>;tag=${callId.slice(-10)}\r\nTo: ${to}\r\nCall-ID: ${callId}\r\n` +
      `CSeq: ${sequence} ${method}\r\n${rest}`
    );
  }

  #receive(message: Text): void {
    if (!message.startsWith("SIP/2.0 ")) {
      const handler = this.handlers.get(message.slice(0, message.indexOf(" ")));
      return handler === undefined ? this.fail(`The server sent ${startLineOf(message)}`) : handler(message);
    }
    const branch = BRANCH.exec(message)?.[1] ?? "";
    const pending = this.#pending.get(branch);
    if (pending === undefined) return;
    if (statusOf(message) >= 200) {
      this.#pending.delete(branch);
      return pending.settle(message);
    }
    if (pending.request.method === "INVITE") pending.repeatAt = Infinity;
    pending.request.onProvisional?.(message);
  }

  #repeat(): void {
    const now = performance.now();
    for (const pending of this.#pending.values()) {
      if (now - pending.sentAt > TIMEOUT) return this.fail(`${startLineOf(pending.text)} got no final response`);
      if (now < pending.repeatAt) continue;
      pending.interval = Math.min(2 * pending.interval, T2);
      pending.repeatAt = now + pending.interval;
      this.send(pending.text);
    }
  }
}
