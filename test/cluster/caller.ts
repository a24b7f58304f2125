import { setTimeout as pause } from "node:timers/promises";
import { onTestFinished } from "vitest";
import type { Message } from "../endurance/client/message.ts";
import type { Exchange } from "../endurance/client/phone.ts";
import { SDP } from "../endurance/client/voice.ts";
import { insist } from "../endurance/crash/actor.ts";
import type { ClusterNode } from "../support/cluster/index.ts";
import { retarget, type Phone } from "./phone.ts";
import { eventually } from "./scene.ts";
import { Voice } from "./voice.ts";

/** About when a browser would find that its ICE connection has failed. */
const BROWSER_SILENCE_MS = 3000;
const ASKING_PATIENCE_MS = 2500;
const HANG_UP_PATIENCE_MS = 2000;

/** Someone in a room. A phone dials once. One on WebSocket stands for a browser, and dials again when it must. */
export class Caller {
  readonly phone: Phone;
  readonly tone: number;
  readonly voice: Voice;
  readonly faults: string[] = [];
  /** What the room has sent in the call. */
  readonly requests: { readonly message: Message; readonly from: ClusterNode | undefined }[] = [];
  readonly #room: string;
  #exchange: Exchange | undefined;
  #route = "";
  #isDialling = false;

  static async join(phone: Phone, room: string, tone: number) {
    const caller = new Caller(phone, room, tone, await Voice.open(tone));
    await caller.#dial();
    const looks = setInterval(() => Date.now() - caller.voice.heardAt > BROWSER_SILENCE_MS && caller.#rejoin(), 100);
    phone.onReconnected = () => caller.#rejoin();
    onTestFinished(async () => {
      clearInterval(looks);
      await Promise.race([caller.#exchange?.send("BYE"), pause(HANG_UP_PATIENCE_MS)]);
    });
    return caller;
  }

  private constructor(phone: Phone, room: string, tone: number, voice: Voice) {
    this.phone = phone;
    this.tone = tone;
    this.voice = voice;
    this.#room = room;
  }

  toString() {
    const { phone, tone, voice, requests, faults } = this;
    const got = requests.map(({ message, from }) => `${message.method} from ${from?.name}`).join(", ") || "nothing";
    const sound = `says ${tone}, hears [${String(voice.tones)}] from ${voice.address}`;
    return `${String(phone)} in ${this.#room} ${sound}, and was sent ${got}. ${faults.join(". ")}`;
  }

  /** Sends a request in the call, as a hold or a BYE would go. It is a fault unless that succeeds. */
  async ask(when: string) {
    this.phone.patienceMs = ASKING_PATIENCE_MS;
    let answer: Message | undefined;
    for (let tries = 0; tries < 2 && !answer?.ok; tries++) answer = await this.#exchange?.send("OPTIONS");
    if (answer?.ok) return;
    const way = `${this.#exchange?.target} by the route [${this.#route}]`;
    this.#fault(`${when}, OPTIONS to ${way} got ${answer?.status ?? "no answer"}`);
  }

  async #dial() {
    const { phone, voice } = this;
    let exchange!: Exchange;
    const answer = await insist(`A call of ${String(phone)} to ${this.#room}`, () =>
      (exchange = phone.exchange(this.#room)).send("INVITE", SDP, voice.sdp),
    );
    if (!answer.ok) throw new Error(`A call of ${String(phone)} to ${this.#room} got ${answer.status}`);
    this.#exchange = exchange;
    this.#route = answer.all("record-route").join();
    voice.speakTo(answer.body);
    let latest: Message | undefined;
    phone.handlers.set(exchange.callId, (message, respond, from) => {
      if (exchange !== this.#exchange) return respond(481);
      const { method, sequence, body } = message;
      if (method === "INVITE") respond(200, { Contact: phone.contact(), ...SDP }, voice.sdp);
      else respond(200);
      if (body.startsWith("v=0") && sequence >= (latest?.sequence ?? 0)) voice.speakTo(body);
      if (method === "ACK" || this.requests.some((seen) => seen.message.get("via") === message.get("via"))) return;
      if (latest && sequence <= latest.sequence) this.#fault(`CSeq ${sequence} follows ${latest.sequence}`);
      this.requests.push({ message: (latest = message), from });
      if (method === "INVITE" || method === "UPDATE") retarget(exchange, message);
      if (method === "BYE" && phone.protocol !== "WS")
        this.#fault(`got a BYE from ${from?.name}, ${message.get("reason")}`);
      if (method === "BYE") this.#rejoin();
    });
  }

  #rejoin() {
    if (this.phone.protocol !== "WS" || this.#isDialling || this.phone.isClosed) return;
    this.#isDialling = true;
    void this.#exchange?.send("BYE");
    this.#exchange = undefined;
    this.#dial()
      .catch((error: Error) => this.#fault(error.message))
      .finally(() => (this.#isDialling = false));
  }

  #fault(what: string) {
    this.faults.push(`${String(this.phone)} in ${this.#room}: ${what}`);
  }
}

/** Waits until each hears the others, and nobody else. */
export async function hearEachOther(callers: readonly Caller[]) {
  const othersThan = (caller: Caller) => callers.filter((other) => other !== caller).map(({ tone }) => tone);
  const hears = (caller: Caller) => String(caller.voice.tones) === String(othersThan(caller).sort((a, b) => a - b));
  await eventually(
    () => `a meeting to be heard:\n${callers.join("\n")}`,
    () => callers.every(hears),
    100,
  );
}
