import { loadCatalogue } from "../../mixer/codecs/catalogue.ts";
import { type Decoder, type Encoder, SAMPLES_PER_MS } from "../../mixer/codecs/codec.ts";
import type { PayloadFormat, SrtpKeys } from "../../mixer/index.ts";
import { readRtp, type RtpPacket, writeRtp } from "../../mixer/rtp/packet.ts";
import { SrtpReceiver, SrtpSender } from "../../mixer/srtp/context.ts";
import { amplitude, render, silence, type Sound } from "./sound.ts";

export const catalogue = await loadCatalogue();

let lastSsrc = 0x1000;

/** The media half of a phone: it turns a sound into packets and packets into a recording. */
export class Handset {
  sound: Sound = silence;
  ssrc = ++lastSsrc;
  sequence = 1000;
  timestamp = 50_000;
  packetTime = 20;
  readonly format: PayloadFormat;
  readonly recording: number[] = [];
  readonly packets: RtpPacket[] = [];
  /** Packets that failed SRTP. */
  rejected = 0;
  outbound: SrtpSender | undefined;
  inbound: SrtpReceiver | undefined;
  encoder: Encoder | undefined;
  readonly #decoder: Decoder | undefined;
  #spoken = 0;

  constructor(format: PayloadFormat, srtp?: SrtpKeys) {
    this.format = format;
    this.encoder = catalogue(format)?.encoder(format);
    this.#decoder = catalogue(format)?.decoder();
    if (srtp) this.useKeys(srtp);
  }

  useKeys({ suite, localKey, remoteKey }: SrtpKeys): void {
    this.outbound = new SrtpSender(suite, remoteKey);
    this.inbound = new SrtpReceiver(suite, localKey);
  }

  packet(payload: Uint8Array, payloadType = this.format.payloadType, timestamp = this.timestamp): Buffer {
    const bytes = writeRtp(
      { marker: false, payloadType, sequence: this.sequence++, timestamp, ssrc: this.ssrc },
      payload,
    );
    return this.outbound ? this.outbound.protectRtp(bytes)! : bytes;
  }

  speak(): Buffer {
    const length = this.packetTime * SAMPLES_PER_MS;
    const packet = this.packet(this.encoder!.encode(render(this.sound, length, this.#spoken))!);
    this.#spoken += length;
    this.timestamp += (this.packetTime * this.format.clockRate) / 1000;
    return packet;
  }

  listen(datagram: Buffer): void {
    const bytes = this.inbound ? this.inbound.unprotectRtp(datagram) : datagram;
    const packet = bytes && readRtp(bytes);
    if (packet === undefined) {
      this.rejected++;
      return;
    }
    this.packets.push(packet);
    this.recording.push(...(this.#decoder?.decode(packet.payload) ?? []));
  }

  last(ms: number): number[] {
    return this.recording.slice(-ms * SAMPLES_PER_MS);
  }

  /** The amplitude of a tone in the latest part of the recording. */
  hears(hertz: number, ms = 400): number {
    return amplitude(this.last(ms), hertz);
  }
}
