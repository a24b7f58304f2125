import { randomBytes } from "node:crypto";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { LOOPBACK } from "./link.ts";

const SAMPLES = 160;
/** A square wave of 500 Hz in μ-law. */
const TONE = Buffer.from(Array.from({ length: SAMPLES }, (_, index) => (index % 16 < 8 ? 0xa0 : 0x20)));

export const SDP = { "Content-Type": "application/sdp" };

/** One call's RTP: it sends a tone in PCMU, and counts what comes back. */
export class Voice {
  packets = 0;
  /** The packets that were not silence. */
  audible = 0;
  readonly #socket = createSocket("udp4").bind(0, LOOPBACK);
  #pace: NodeJS.Timeout | undefined;

  static async open() {
    const voice = new Voice();
    await once(voice.#socket, "listening");
    voice.#socket.on("message", (packet) => {
      if ((packet[1]! & 0x7f) !== 0) return;
      voice.packets++;
      if (packet.subarray(12).some((sample) => (sample & 0x7f) < 0x50)) voice.audible++;
    });
    return voice;
  }

  get sdp() {
    const head = ["v=0", `o=- 1 1 IN IP4 ${LOOPBACK}`, "s=-", `c=IN IP4 ${LOOPBACK}`, "t=0 0"];
    return [...head, `m=audio ${this.#socket.address().port} RTP/AVP 0`, "a=rtcp-mux", ""].join("\r\n");
  }

  speakTo(sdp: string) {
    const port = Number(/^m=audio (\d+)/m.exec(sdp)?.[1]);
    const source = randomBytes(4);
    const began = performance.now();
    let sent = 0;
    this.hush();
    this.#pace = setInterval(() => {
      for (; sent < (performance.now() - began) / 20; sent++) {
        const header = Buffer.from([0x80, 0, 0, 0, 0, 0, 0, 0]);
        header.writeUInt16BE(sent % 2 ** 16, 2);
        header.writeUInt32BE((sent * SAMPLES) % 2 ** 32, 4);
        this.#socket.send([header, source, TONE], port, LOOPBACK, () => undefined);
      }
    }, 20);
  }

  hush() {
    clearInterval(this.#pace);
  }

  close() {
    this.hush();
    this.#socket.close();
  }
}
