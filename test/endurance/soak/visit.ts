import { passwordOf, type ServerProcess } from "../../support/server-process.ts";
import { api } from "../client/api.ts";
import type { Protocol } from "../client/link.ts";
import type { Fields } from "../client/message.ts";
import { Exchange, Phone } from "../client/phone.ts";
import { SDP, Voice } from "../client/voice.ts";
import type { Random } from "../random.ts";

export const PROTOCOLS: readonly Protocol[] = ["UDP", "TCP", "WS"];

/** Churn that the server refuses would prove nothing, so every answer is checked. */
export async function must<T extends { status: number }>(
  what: string,
  answer: Promise<T | undefined>,
  ...statuses: number[]
) {
  const given = await answer;
  const status = given?.status ?? 0;
  if (statuses.length > 0 ? statuses.includes(status) : status >= 200 && status < 300) return given!;
  throw new Error(`${what} got ${status || "no answer"}`);
}

/** One run of one kind of churn. What it has opened is closed or dropped when it ends. */
export class Visit {
  readonly server: ServerProcess;
  readonly random: Random;
  /** Counts the runs of this kind. */
  readonly turn: number;
  /** How many it has opened. */
  readonly #tokens: string[] = [];
  readonly #opened: { close(abruptly: boolean): void }[] = [];

  constructor(server: ServerProcess, random: Random, turn: number) {
    this.server = server;
    this.random = random;
    this.turn = turn;
  }

  async phone(user: string, protocol = this.random.pick(PROTOCOLS), password?: string) {
    const phone = await Phone.open(this.server, user, protocol, password);
    phone.otherwise = (_request, respond) => respond(200);
    this.#opened.push(phone);
    return phone;
  }

  async voice() {
    const voice = await Voice.open();
    this.#opened.push(voice);
    return voice;
  }

  /** A registered phone that gives this answer to every call. */
  async callee(user: string, status: number) {
    const [phone, voice] = [await this.phone(user, this.random.pick(["UDP", "TCP"])), await this.voice()];
    phone.otherwise = (request, respond) => {
      if (request.method !== "INVITE") return respond(200);
      if (status !== 200) return respond(status);
      respond(200, { Contact: phone.contact(), ...SDP }, voice.sdp);
      voice.speakTo(request.body);
    };
    await must("REGISTER", new Exchange(phone, user).send("REGISTER", { Expires: "4" }));
    return phone;
  }

  async call(phone: Phone, name: string, parameters = "", fields: Fields = {}) {
    const [call, voice] = [new Exchange(phone, name, parameters), await this.voice()];
    const answer = await must("INVITE", call.send("INVITE", { ...SDP, ...fields }, voice.sdp));
    voice.speakTo(answer.body);
    return Object.assign(call, { voice });
  }

  async signIn(username: string) {
    const body = { username, password: passwordOf(username) };
    const { json } = await must("A sign-in", api(this.server, "", "POST", "/session", body));
    this.#tokens.push(json.token);
    return (method: string, path: string, content?: unknown) =>
      must(`${method} /${path.split("/")[1]}`, api(this.server, json.token, method, path, content));
  }

  /** These phones stay for a while after the visit, and know no dialog, as if they had restarted. */
  forgetCalls(phones: readonly Phone[], stay: number) {
    for (const phone of phones) {
      phone.otherwise = (_request, respond) => respond(481);
      this.#opened.splice(this.#opened.indexOf(phone), 1);
      setTimeout(() => phone.close(), stay);
    }
  }

  async end() {
    for (const part of this.#opened) part.close(this.random.oneIn(2));
    for (const token of this.#tokens) await api(this.server, token, "DELETE", "/session");
  }
}
