import { createSocket, type Socket } from "node:dgram";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { digestHash } from "../../sip/index.ts";
import { DOMAIN, passwordOf } from "../../test/support/server-process.ts";
import type { Teardown } from "../teardown.ts";
import { LOOPBACK } from "./phones.ts";

/** For the last answers to come. */
const GRACE = 1000;

type Method = "SUBSCRIBE" | "REGISTER";

export interface Tally {
  offered: number;
  /** The milliseconds that each success took, its challenge included. */
  readonly served: number[];
  /** Answered with 503 and Retry-After. */
  shed: number;
  other: number;
}

/**
 * Users who each fetch a colleague's presence: a challenged SUBSCRIBE and its NOTIFY, which is new work every time.
 * Or else they register, as phones do that have just been switched on.
 * Messages are plain text and are never retransmitted, so that offering them costs far less than serving them.
 */
export class Crowd {
  readonly #socket: Socket;
  readonly #method: Method;
  readonly #here: string;
  readonly #users: readonly string[];
  readonly #secrets: readonly string[];
  readonly #startedAt = new Map<number, number>();
  #serial = 0;
  #tally: Tally = { offered: 0, served: [], shed: 0, other: 0 };

  static async open(
    sipPort: number,
    users: readonly string[],
    teardown: Teardown,
    method: Method = "SUBSCRIBE",
  ): Promise<Crowd> {
    const socket = createSocket({ type: "udp4", recvBufferSize: 1 << 22 });
    teardown.add(() => socket.close());
    socket.connect(sipPort, LOOPBACK);
    await once(socket, "connect");
    return new Crowd(socket, users, method);
  }

  private constructor(socket: Socket, users: readonly string[], method: Method) {
    this.#method = method;
    this.#socket = socket.on("message", (data) => this.#hear(data.toString("latin1")));
    this.#here = `${LOOPBACK}:${socket.address().port}`;
    this.#users = users;
    this.#secrets = users.map((user) => digestHash("MD5", `${user}:${DOMAIN}:${passwordOf(user)}`));
  }

  /** Starts attempts at this rate, whatever becomes of them, unless `window` are still unanswered. */
  async offer(seconds: number, perSecond: number, window = Infinity): Promise<Tally> {
    const tally = (this.#tally = { offered: 0, served: [], shed: 0, other: 0 });
    const origin = performance.now();
    this.#startedAt.clear();
    for (let elapsed = 0; elapsed < 1000 * seconds; elapsed = performance.now() - origin) {
      for (; tally.offered < (elapsed * perSecond) / 1000 && this.#startedAt.size < window; tally.offered++) {
        this.#startedAt.set(++this.#serial, performance.now());
        this.#send(this.#serial);
      }
      await sleep(1);
    }
    await sleep(GRACE);
    return tally;
  }

  #send(id: number, nonce?: string): void {
    const user = this.#users[id % this.#users.length];
    const method = this.#method;
    const colleague = `sip:${this.#users[(id + 1) % this.#users.length]}@${DOMAIN}`;
    const [uri, to, terms] =
      method === "REGISTER"
        ? [`sip:${DOMAIN}`, `sip:${user}@${DOMAIN}`, "Expires: 3600"]
        : [colleague, colleague, "Event: presence\r\nExpires: 0"];
    const sequence = nonce === undefined ? 1 : 2;
    let text =
      `${method} ${uri} SIP/2.0\r\nVia: SIP/2.0/UDP ${this.#here};branch=z9hG4bK${id}.${sequence}\r\n` +
      `From: <sip:${user}@${DOMAIN}>;tag=1\r\nTo: <${to}>\r\nCall-ID: ${id}\r\nCSeq: ${sequence} ${method}\r\n` +
      `Contact: <sip:${user}@${this.#here}>\r\n${terms}\r\n`;
    if (nonce !== undefined) {
      const secret = this.#secrets[id % this.#users.length];
      const response = digestHash("MD5", `${secret}:${nonce}:${digestHash("MD5", `${method}:${uri}`)}`);
      text += `Authorization: Digest username="${user}", realm="${DOMAIN}", nonce="${nonce}", uri="${uri}", response="${response}"\r\n`;
    }
    this.#socket.send(`${text}\r\n`);
  }

  #hear(text: string): void {
    if (text.startsWith("NOTIFY")) {
      const copied = text.match(/^(?:Via|From|To|Call-ID|CSeq): .*\r\n/gm) ?? [];
      return this.#socket.send(`SIP/2.0 200 OK\r\n${copied.join("")}\r\n`);
    }
    const id = Number(/Call-ID: (\d+)/.exec(text)?.[1]);
    const startedAt = this.#startedAt.get(id);
    if (startedAt === undefined) return;
    const status = text.slice(8, 11);
    if (status === "401" && text.includes("CSeq: 1 ")) return this.#send(id, /nonce="(\w+)"/.exec(text)?.[1]);
    this.#startedAt.delete(id);
    if (status === "200") this.#tally.served.push(performance.now() - startedAt);
    else if (status === "503" && text.includes("Retry-After")) this.#tally.shed++;
    else this.#tally.other++;
  }
}
