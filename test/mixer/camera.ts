import type { PayloadFormat } from "../../mixer/index.ts";
import { writeRtp } from "../../mixer/rtp/packet.ts";
import { ntpTime, type RtcpMessage, writeReport } from "../../mixer/rtp/rtcp.ts";

export const VP8: PayloadFormat = { payloadType: 96, name: "VP8", clockRate: 90000 };
export const RTX: PayloadFormat = { payloadType: 97, name: "rtx", clockRate: 90000, parameters: "apt=96" };
export const H264: PayloadFormat = { payloadType: 102, name: "H264", clockRate: 90000 };
export const H264_MODE_1: PayloadFormat = { ...H264, payloadType: 104, parameters: "packetization-mode=1" };

export const FRAME_MS = 50;
const MAX_PAYLOAD = 1100;
const STAMP_BYTES = 9;

let lastSsrc = 0x7000;

/** What a camera wrote at the end of a payload. */
export function stampOf(payload: Buffer) {
  const stamp = payload.subarray(-STAMP_BYTES);
  return { owner: stamp[0]!, keyframe: stamp[1] === 1, part: stamp[2]!, capturedAt: stamp.readUIntBE(3, 6) };
}

/** A video sender that obeys keyframe requests, NACKs and REMB. Each payload says whose it is and when it was taken. */
export class Camera {
  ssrc = (lastSsrc += 2);
  sequence = 65_000;
  /** What it would send if nobody held it back. */
  appetite = 200_000;
  limit = Infinity;
  obeysKeyframeRequests = true;
  /** With a picture id, layer indexes and a key index, or with none. */
  longDescriptor = true;
  timestampOffset = 1_000_003 * this.ssrc;
  format: PayloadFormat;
  readonly keyframeRequests: number[] = [];
  readonly nacked: number[] = [];
  readonly #owner: number;
  readonly #send: (packet: Buffer) => void;
  readonly #sent = new Map<number, Buffer>();
  #keyframeDue = true;
  #rtxSequence = 0;

  constructor(owner: number, format: PayloadFormat, send: (packet: Buffer) => void) {
    this.#owner = owner;
    this.format = format;
    this.#send = send;
  }

  get bitrate(): number {
    return Math.min(this.appetite, this.limit);
  }

  capture(now: number): void {
    const bytes = (this.bitrate * FRAME_MS) / 8000;
    const parts = Math.max(2, Math.ceil(bytes / MAX_PAYLOAD));
    const keyframe = this.#keyframeDue;
    this.#keyframeDue = false;
    for (let part = 0; part < parts; part++) {
      const payload = Buffer.alloc(Math.max(20, Math.round(bytes / parts)));
      payload.set(this.#opening(keyframe, part));
      payload.set([this.#owner, Number(keyframe), part], payload.length - STAMP_BYTES);
      payload.writeUIntBE(now, payload.length - 6, 6);
      const sequence = (this.sequence = (this.sequence + 1) & 0xffff);
      const { payloadType } = this.format;
      const packet = writeRtp(
        { marker: part === parts - 1, payloadType, sequence, timestamp: this.#timestampAt(now), ssrc: this.ssrc },
        payload,
      );
      this.#sent.set(sequence, packet);
      this.#send(packet);
    }
  }

  report(now: number): Buffer {
    const info = { ...ntpTime(now), timestamp: this.#timestampAt(now), packets: 0, octets: 0 };
    return writeReport(this.ssrc, Buffer.from("camera"), info, []);
  }

  control(message: RtcpMessage, now: number): void {
    if (message.ssrc !== this.ssrc) return;
    if (message.type === "remb") this.limit = message.bitrate;
    if (message.type === "nack") for (const sequence of message.sequences) this.#resend(sequence);
    if (message.type !== "keyframe-request") return;
    this.keyframeRequests.push(now);
    this.#keyframeDue ||= this.obeysKeyframeRequests;
  }

  #resend(sequence: number): void {
    this.nacked.push(sequence);
    const packet = this.#sent.get(sequence);
    if (packet === undefined) return;
    const header = { marker: packet[1]! >= 0x80, payloadType: RTX.payloadType, timestamp: packet.readUInt32BE(4) };
    const payload = Buffer.concat([packet.subarray(2, 4), packet.subarray(12)]);
    this.#send(writeRtp({ ...header, sequence: this.#rtxSequence++, ssrc: this.ssrc + 1 }, payload));
  }

  #opening(keyframe: boolean, part: number): number[] {
    if (this.format.name === "H264") return [keyframe && part === 0 ? 0x67 : 0x41];
    const start = part === 0 ? 0x10 : 0;
    return [...(this.longDescriptor ? [0x80 | start, 0xf0, 0x81, 0x23, 7, 0x20] : [start]), keyframe ? 0 : 1];
  }

  #timestampAt(now: number): number {
    return (this.timestampOffset + 90 * now) % 2 ** 32;
  }
}
