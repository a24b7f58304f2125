import { createHash, randomUUID } from "node:crypto";
import { DOMAIN, passwordOf } from "../../support/server-process.ts";
import { LINKS, LOOPBACK, type Link, type Ports, type Protocol } from "./link.ts";
import { format, Message, responseTo, type Fields } from "./message.ts";

export type Respond = (status: number, fields?: Fields, body?: string) => void;
export type Handler = (request: Message, respond: Respond) => void;

const RESEND_MS = 500;
const PATIENCE_MS = 20_000;

const md5 = (text: string) => createHash("md5").update(text).digest("hex");

export const uriOf = (name: string) => `sip:${name}@${DOMAIN}`;

/** One user's device: transactions and nothing more. */
export class Phone {
  readonly user: string;
  readonly protocol: Protocol;
  password: string;
  /** By Call-ID. */
  readonly handlers = new Map<string, Handler>();
  otherwise: Handler = (_request, respond) => respond(481);
  readonly #pending = new Map<string, (response: Message | undefined) => void>();
  #link!: Link;
  #closed = false;

  static async open(ports: Ports, user: string, protocol: Protocol, password = passwordOf(user)) {
    const phone = new Phone(user, protocol, password);
    phone.#link = await LINKS[protocol](ports, (text, reply) => phone.#receive(text, reply));
    return phone;
  }

  private constructor(user: string, protocol: Protocol, password: string) {
    this.user = user;
    this.protocol = protocol;
    this.password = password;
  }

  contact(user = this.user) {
    return `<sip:${user}@${LOOPBACK}:${this.#link.port};transport=${this.protocol.toLowerCase()}>`;
  }

  via() {
    return `Via: SIP/2.0/${this.protocol} ${LOOPBACK}:${this.#link.port};rport;branch=z9hG4bK${randomUUID()}`;
  }

  send(text: string) {
    if (!this.#closed) this.#link.send(text);
  }

  /** The final response, or nothing if none came. */
  transact(text: string) {
    const key = keyOf(new Message(text));
    return new Promise<Message | undefined>((resolve) => {
      if (this.#closed) return resolve(undefined);
      const resend = this.protocol === "UDP" ? setInterval(() => this.send(text), RESEND_MS) : undefined;
      const finish = (response?: Message) => {
        clearInterval(resend);
        clearTimeout(deadline);
        this.#pending.delete(key);
        resolve(response);
      };
      const deadline = setTimeout(finish, PATIENCE_MS);
      this.#pending.set(key, finish);
      this.send(text);
    });
  }

  /** Stops waiting for answers, and sends no further copy of their requests. */
  giveUp() {
    for (const finish of this.#pending.values()) finish(undefined);
  }

  close(abruptly = false) {
    if (this.#closed) return;
    this.#closed = true;
    this.giveUp();
    this.#link.close(abruptly);
  }

  #receive(text: string, reply: (text: string) => void) {
    if (this.#closed || text.trim() === "") return;
    const message = new Message(text);
    if (message.status >= 200) this.#pending.get(keyOf(message))?.(message);
    if (message.status > 0 || message.method === "ACK") return;
    const handler = this.handlers.get(message.get("call-id")) ?? this.otherwise;
    handler(message, (status, fields, body) => reply(responseTo(message, status, fields, body)));
  }
}

function keyOf(message: Message) {
  return `${message.get("call-id")} ${message.get("cseq")}`;
}

const uriIn = (address: string) => /<([^>]+)>/.exec(address)?.[1];

/** The requests of one Call-ID. They are a dialog once an INVITE or a SUBSCRIBE has succeeded. */
export class Exchange {
  readonly phone: Phone;
  readonly callId = randomUUID();
  target: string;
  #to: string;
  #routes: string[] = [];
  #sequence = 0;

  constructor(phone: Phone, name: string, parameters = "") {
    this.phone = phone;
    this.target = uriOf(name) + parameters;
    this.#to = `<${uriOf(name)}>`;
  }

  /** Answers challenges, and acknowledges the answer to an INVITE. */
  async send(method: string, fields: Fields = {}, body = "") {
    let response = await this.#try(method, fields, body);
    for (let tries = 0; tries < 2 && (response?.status === 401 || response?.status === 407); tries++) {
      if (tries > 0 && !/stale=true/i.test(challengeIn(response))) break;
      const name = response.status === 401 ? "Authorization" : "Proxy-Authorization";
      response = await this.#try(method, { ...fields, [name]: this.#credentials(method, response) }, body);
    }
    return response;
  }

  async #try(method: string, fields: Fields, body: string) {
    const sequence = ++this.#sequence;
    const via = this.phone.via();
    const write = (name: string, hop: string, to: string, more?: Fields, content?: string) => {
      const from = `From: <${uriOf(this.phone.user)}>;tag=caller`;
      const routes = this.#routes.map((route) => `Route: ${route}`);
      const lines = [hop, ...routes, from, `To: ${to}`, `Call-ID: ${this.callId}`, `CSeq: ${sequence} ${name}`];
      return format(`${name} ${this.target} SIP/2.0`, [...lines, "Max-Forwards: 70"], more, content);
    };
    const request = write(method, via, this.#to, { Contact: this.phone.contact(), ...fields }, body);
    const response = await this.phone.transact(request);
    if (response === undefined) return undefined;
    if (response.ok && (method === "INVITE" || method === "SUBSCRIBE") && !this.#to.includes(";tag=")) {
      this.#to = response.get("to");
      this.target = uriIn(response.get("contact")) ?? this.target;
      this.#routes = (
        response
          .all("record-route")
          .join()
          .match(/<[^>]+>/g) ?? []
      ).toReversed();
    }
    if (method === "INVITE") this.phone.send(write("ACK", response.ok ? this.phone.via() : via, response.get("to")));
    return response;
  }

  #credentials(method: string, response: Message) {
    const { user, password } = this.phone;
    const [realm, nonce] = ["realm", "nonce"].map(
      (name) => new RegExp(`${name}="([^"]*)"`).exec(challengeIn(response))?.[1],
    );
    const cnonce = randomUUID();
    const secret = md5(`${user}:${realm}:${password}`);
    const digest = md5(`${secret}:${nonce}:00000001:${cnonce}:auth:${md5(`${method}:${this.target}`)}`);
    const quoted = Object.entries({ username: user, realm, nonce, uri: this.target, cnonce, response: digest });
    return `Digest ${quoted.map(([name, value]) => `${name}="${value}"`).join(", ")}, qop=auth, nc=00000001`;
  }
}

function challengeIn(response: Message) {
  return response.get("www-authenticate") || response.get("proxy-authenticate");
}
