// The media half of many phones. Their packets are coded ahead, so a run costs little but system calls.
import { randomInt } from "node:crypto";
import { PolledPorts } from "../../mixer/linux/polled-ports.ts";
import { DGRAM_PORTS } from "../../mixer/process/dgram-ports.ts";
import type { Port } from "../../mixer/process/port.ts";
import type { Endpoint } from "../../mixer/rtp/latch.ts";
import { isRtcp, readRtp, type RtpPacket, writeRtp } from "../../mixer/rtp/packet.ts";
import { CLOCK_RATES, type Codec, PACKET_MS, PAYLOAD_TYPES } from "./voices.ts";

const LOOPBACK = "127.0.0.1";

/** Times are those of `performance.now`. */
export interface Handset {
  /** Sent in turn, again and again. */
  readonly payloads: readonly Uint8Array[];
  sent?(index: number, at: number): void;
  /** `at` is when the kernel took the packet in, however busy this process was then. */
  received(packet: RtpPacket, at: number): void;
}

interface Line {
  readonly handset: Handset;
  readonly port: Port;
  readonly ssrc: number;
  target: Endpoint | undefined;
  sequence: number;
}

const polled = await PolledPorts.load();
let readAt = 0;

/** Delivers all that has arrived until now. */
export function readHandsets(): void {
  readAt = performance.now();
  polled?.read();
}

export class Handsets {
  readonly #codec: Codec;
  readonly #lines: Line[];
  readonly #timer: NodeJS.Timeout;

  /** Each is silent until it is connected. */
  static async open(codec: Codec, handsets: readonly Handset[]): Promise<Handsets> {
    const lines: Line[] = [];
    for (const handset of handsets) {
      const port = await (polled ?? DGRAM_PORTS).bind(LOOPBACK, 0);
      port.listen((datagram, _from, waitedMs) => {
        const packet = isRtcp(datagram) ? undefined : readRtp(datagram);
        if (packet?.payload.length) handset.received(packet, polled ? readAt - waitedMs : performance.now());
      });
      lines.push({ handset, port, ssrc: randomInt(1, 2 ** 32), target: undefined, sequence: randomInt(2 ** 15) });
    }
    return new Handsets(codec, lines);
  }

  private constructor(codec: Codec, lines: Line[]) {
    this.#codec = codec;
    this.#lines = lines;
    // Real callers do not send in step, and a mixer may pay for each wake-up, so they are spread over the packet time.
    const origin = performance.now();
    let millisecond = 0;
    this.#timer = setInterval(() => {
      for (; millisecond < performance.now() - origin; millisecond++) {
        for (let index = millisecond % PACKET_MS; index < lines.length; index += PACKET_MS) this.#send(lines[index]);
      }
      if (performance.now() > readAt + PACKET_MS) readHandsets();
    }, 1);
  }

  /** The loopback port that each sends from and listens on. RTCP may share it and is ignored. */
  get ports(): number[] {
    return this.#lines.map(({ port }) => port.number);
  }

  /** Has one send to a loopback port from now on. */
  connect(index: number, port: number): void {
    const line = this.#lines[index];
    if (line === undefined) throw new RangeError(`There is no caller ${index}`);
    line.target = { address: LOOPBACK, port };
  }

  close(): void {
    clearInterval(this.#timer);
    for (const { port } of this.#lines.splice(0)) port.close();
  }

  #send(line: Line | undefined): void {
    if (line?.target === undefined) return;
    const { handset, ssrc } = line;
    const sequence = line.sequence++;
    const index = sequence % handset.payloads.length;
    const timestamp = (sequence * PACKET_MS * CLOCK_RATES[this.#codec]) / 1000;
    const header = { marker: false, payloadType: PAYLOAD_TYPES[this.#codec], sequence, timestamp, ssrc };
    handset.sent?.(index, performance.now());
    line.port.send(writeRtp(header, handset.payloads[index] ?? new Uint8Array()), line.target);
  }
}
