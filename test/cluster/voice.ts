import { randomInt } from "node:crypto";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { onTestFinished } from "vitest";
import { MU_LAW } from "../../mixer/codecs/g711.ts";
import { ADDRESSES } from "../support/cluster/index.ts";
import { TONE_AMPLITUDE, tonesIn } from "../support/phones/tones.ts";

const RATE = 8000;
const SAMPLES = 160;
const PACKET_MS = 20;
const HEADER_BYTES = 12;
const LISTENING_MS = 500;
const LEAST_PACKETS = 10;
const HOST = ADDRESSES.clients;

/** One call's RTP. It sends a tone in PCMU to where the latest SDP says, and listens only to that place. */
export class Voice {
  /** Where the other side's media is. */
  address: string | undefined;
  /** When a packet last came from there, and from anywhere else. */
  heardAt = Date.now();
  strayAt = 0;
  readonly #socket = createSocket("udp4");
  readonly #second: Buffer;
  readonly #source = randomInt(2 ** 32);
  readonly #began = performance.now();
  #recent: { readonly at: number; readonly codes: Buffer }[] = [];
  #port = 0;
  #sent = 0;

  static async open(hertz: number) {
    const voice = new Voice(hertz);
    await once(voice.#socket.bind(0, HOST), "listening");
    const pace = setInterval(() => voice.#speak(), PACKET_MS);
    onTestFinished(() => {
      clearInterval(pace);
      voice.#socket.close();
    });
    return voice;
  }

  private constructor(hertz: number) {
    const sample = (index: number) => 32_767 * TONE_AMPLITUDE * Math.sin((2 * Math.PI * hertz * index) / RATE);
    this.#second = Buffer.from(Array.from({ length: RATE }, (_, index) => MU_LAW.compress(Math.round(sample(index)))));
    this.#socket.on("message", (packet, { address, port }) => {
      if ((packet[1]! & 0x7f) !== 0) return;
      const now = Date.now();
      if (address !== this.address || port !== this.#port) {
        this.strayAt = now;
        return;
      }
      this.heardAt = now;
      this.#recent = [...this.#lately(), { at: now, codes: packet.subarray(HEADER_BYTES) }];
    });
  }

  get sdp() {
    const session = ["v=0", `o=- 1 1 IN IP4 ${HOST}`, "s=-", `c=IN IP4 ${HOST}`, "t=0 0"];
    return [...session, `m=audio ${this.#socket.address().port} RTP/AVP 0`, "a=rtcp-mux", ""].join("\r\n");
  }

  /** The tones of the last half second. */
  get tones() {
    const packets = this.#lately();
    if (packets.length < LEAST_PACKETS) return [];
    const codes = Buffer.concat(packets.map((packet) => packet.codes));
    return tonesIn({ sampleRate: RATE, samples: Float32Array.from(codes, (code) => MU_LAW.expand(code) / 32_768) });
  }

  speakTo(sdp: string) {
    const address = /^c=IN IP4 (\S+)/m.exec(sdp)?.[1];
    if (address !== this.address) this.#recent = [];
    this.address = address;
    this.#port = Number(/^m=audio (\d+)/m.exec(sdp)?.[1]);
    this.heardAt = Date.now();
  }

  #lately() {
    const since = Date.now() - LISTENING_MS;
    return this.#recent.filter(({ at }) => at > since);
  }

  #speak() {
    for (; this.#sent < (performance.now() - this.#began) / PACKET_MS; this.#sent++) {
      if (this.address === undefined || !(this.#port > 0)) continue;
      const header = Buffer.alloc(HEADER_BYTES);
      header[0] = 0x80;
      header.writeUInt16BE(this.#sent % 2 ** 16, 2);
      header.writeUInt32BE(this.#sent * SAMPLES, 4);
      header.writeUInt32BE(this.#source, 8);
      const start = (this.#sent * SAMPLES) % RATE;
      this.#socket.send([header, this.#second.subarray(start, start + SAMPLES)], this.#port, this.address, () => {});
    }
  }
}
