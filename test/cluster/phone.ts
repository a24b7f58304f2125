// A device that can use any node. Like the crash test's, it shares no protocol code with the server.
import { randomUUID } from "node:crypto";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { connect } from "node:net";
import { onTestFinished } from "vitest";
import { WebSocket } from "ws";
import { insist } from "../endurance/crash/actor.ts";
import type { Protocol } from "../endurance/client/link.ts";
import { framer, Message, responseTo } from "../endurance/client/message.ts";
import { Exchange, type Phone as FixedPhone, type Respond } from "../endurance/client/phone.ts";
import { ADDRESSES, type ClusterNode } from "../support/cluster/index.ts";
import { passwordOf } from "../support/server-process.ts";
import type { Scene } from "./scene.ts";

export type Handler = (request: Message, respond: Respond, from: ClusterNode | undefined) => void;

export const PROTOCOLS: readonly Protocol[] = ["UDP", "TCP", "WS"];

const RESEND_MS = 500;
const LOOK_EVERY_MS = 100;
const HOST = ADDRESSES.clients;

const ignore = () => undefined;
const keyOf = (message: Message) => `${message.get("call-id")} ${message.get("cseq")}`;

/** The host of a SIP URI, or of the first in a header. */
export const hostIn = (text: string) => /sips?:(?:[^@>;\s]*@)?([\w.-]+)/.exec(text)?.[1];

/** A request from the other side of a dialog says where that side now is (RFC 3261 §12.2.2). */
export function retarget(exchange: Exchange, request: Message) {
  exchange.target = /<([^>]+)>/.exec(request.get("contact"))?.[1] ?? exchange.target;
}

interface Connection {
  send(text: string): void;
  close(): void;
}

/**
 * On TCP and WebSocket it takes no connections, as if behind a NAT. When its own ends, it connects to another node
 * and registers there. On UDP it says nothing of a move, and sends the requests of a dialog to that dialog's Contact.
 */
export class Phone {
  readonly user: string;
  readonly protocol: Protocol;
  readonly password: string;
  /** By Call-ID. */
  readonly handlers = new Map<string, Handler>();
  otherwise: Handler = (_request, respond) => respond(481);
  node: ClusterNode;
  patienceMs = 15_000;
  /** Called before each new transaction. */
  onRequest: () => void = ignore;
  onReconnected: () => unknown = ignore;
  readonly #scene: Scene;
  readonly #udp = createSocket("udp4");
  readonly #pending = new Map<string, (response: Message | undefined) => void>();
  readonly #registration: Exchange;
  #connection: Connection | undefined;
  #port = 0;
  #isTroubled = false;
  #isClosed = false;

  /** It closes when the test ends. */
  static async open(scene: Scene, node: ClusterNode, user: string, protocol: Protocol) {
    const phone = new Phone(scene, node, user, protocol);
    await once(phone.#udp.bind(0, HOST), "listening");
    phone.#port = phone.#udp.address().port;
    if (protocol !== "UDP") await phone.#connect();
    const looks = setInterval(() => phone.#leaveIfFailed(), LOOK_EVERY_MS);
    onTestFinished(() => {
      clearInterval(looks);
      phone.#isClosed = true;
      phone.#disconnect();
      phone.#udp.close();
    });
    return phone;
  }

  private constructor(scene: Scene, node: ClusterNode, user: string, protocol: Protocol) {
    this.#scene = scene;
    this.node = node;
    this.user = user;
    this.protocol = protocol;
    this.password = passwordOf(user);
    this.#registration = this.exchange(user);
    this.#udp.on("message", (data, { address, port }) => {
      this.#receive(data.toString(), scene.at(address), (text) => this.#udp.send(text, port, address, ignore));
    });
  }

  get isClosed() {
    return this.#isClosed;
  }

  toString() {
    return `${this.user} (${this.protocol} at ${this.node.name})`;
  }

  exchange(name: string) {
    // An exchange uses only the public half of a phone.
    return new Exchange(this as unknown as FixedPhone, name);
  }

  async register() {
    const answer = await insist(`REGISTER of ${this.toString()}`, () => this.#registration.send("REGISTER"));
    if (!answer.ok) throw new Error(`REGISTER of ${this.toString()} got ${answer.status}`);
    return this;
  }

  contact(user = this.user) {
    const transport = this.protocol.toLowerCase();
    return `<sip:${user}@${this.protocol === "WS" ? "browser.invalid" : HOST}:${this.#port};transport=${transport}>`;
  }

  via() {
    return `Via: SIP/2.0/${this.protocol} ${HOST}:${this.#port};rport;branch=z9hG4bK${randomUUID()}`;
  }

  send(text: string) {
    if (this.#isClosed) return;
    if (this.protocol !== "UDP") return this.#connection?.send(text);
    const { address, sipPort } = this.#scene.at(hostIn(new Message(text).get("route") || text)) ?? this.node;
    this.#udp.send(text, sipPort, address, ignore);
  }

  /** The final response, or nothing if none came. */
  async transact(text: string) {
    if (this.#isClosed || (this.protocol !== "UDP" && this.#connection === undefined)) return undefined;
    const key = keyOf(new Message(text));
    this.onRequest();
    const resend = this.protocol === "UDP" ? setInterval(() => this.send(text), RESEND_MS) : undefined;
    const deadline = setTimeout(() => this.#pending.get(key)?.(undefined), this.patienceMs);
    const answer = new Promise<Message | undefined>((resolve) => this.#pending.set(key, resolve));
    this.send(text);
    const response = await answer;
    clearInterval(resend);
    clearTimeout(deadline);
    this.#pending.delete(key);
    this.#isTroubled = response === undefined || response.status === 503;
    return response;
  }

  async #connect() {
    const { node } = this;
    const receive = (text: string) => this.#receive(text, node, (reply) => connection.send(reply));
    const socket =
      this.protocol === "TCP"
        ? connect({ host: node.address, port: node.sipPort, localAddress: HOST, noDelay: true })
        : new WebSocket(`ws://${node.address}:${node.httpPort}/ws`, "sip", { localAddress: HOST });
    const isWeb = socket instanceof WebSocket;
    // `once` rejects at an error, and the socket's close then brings the next try.
    const opened = once(socket, isWeb ? "open" : "connect");
    const connection: Connection = {
      send: (text) => void opened.then(() => (isWeb ? socket.send(text, ignore) : socket.write(text)), ignore),
      close: () => (isWeb ? socket.terminate() : socket.destroy()),
    };
    if (isWeb) socket.on("message", (data: Buffer) => receive(data.toString()));
    else socket.on("data", framer(receive));
    socket.on("error", ignore).on("close", () => connection === this.#connection && this.#disconnect());
    this.#connection = connection;
    await opened;
  }

  #disconnect() {
    const connection = this.#connection;
    this.#connection = undefined;
    connection?.close();
    for (const finish of this.#pending.values()) finish(undefined);
  }

  #leaveIfFailed() {
    const [scene, node] = [this.#scene, this.node];
    const isLost = this.protocol !== "UDP" && this.#connection === undefined;
    if (!isLost && scene.answers(node) && (scene.isReady(node) || !this.#isTroubled)) return;
    const next = scene.readyNodeOtherThan(node);
    if (next === undefined) return;
    this.node = next;
    this.#isTroubled = false;
    if (this.protocol === "UDP") return;
    this.#disconnect();
    // A phone that never gets back fails whatever is next asked of it.
    void this.#connect()
      .then(() => this.register())
      .then(() => this.onReconnected(), ignore);
  }

  #receive(text: string, from: ClusterNode | undefined, reply: (text: string) => void) {
    if (this.#isClosed || text.trim() === "") return;
    const message = new Message(text);
    if (message.status >= 200) this.#pending.get(keyOf(message))?.(message);
    if (message.status > 0) return;
    const respond: Respond = (status, fields, body) => {
      if (message.method !== "ACK") reply(responseTo(message, status, fields, body));
    };
    (this.handlers.get(message.get("call-id")) ?? this.otherwise)(message, respond, from);
  }
}
