import type { PayloadFormat, StreamSettings, VideoSettings } from "../../mixer/index.ts";
import { isRtcp, readRtp, type RtpPacket } from "../../mixer/rtp/packet.ts";
import { Reception } from "../../mixer/rtp/reception.ts";
import { ntpTime, readRtcp, type RtcpMessage, writeReport } from "../../mixer/rtp/rtcp.ts";
import { Bundle } from "../../mixer/webrtc/bundle.ts";
import { Camera, FRAME_MS, H264, H264_MODE_1, RTX, stampOf, VP8 } from "./camera.ts";
import { PCMU } from "./formats.ts";
import { Handset } from "./handset.ts";
import { type JoinOptions, MEDIA_TIMEOUT_MS, type Peer, VirtualRoom } from "./virtual-room.ts";

export const SEND_TIME_EXTENSION = 3;
const CNAME = Buffer.from("browser");

/** How long a packet takes, or undefined if it is lost. */
export type Link = (packet: Buffer) => number | undefined;

export interface Arrival extends RtpPacket {
  readonly at: number;
  readonly csrcs: number[];
}

export function arrivalOf(bytes: Buffer, at: number): Arrival {
  const csrcs = Array.from({ length: bytes[0]! & 0x0f }, (_, index) => bytes.readUInt32BE(12 + 4 * index));
  return { ...readRtp(bytes)!, at, csrcs };
}

/** A link of so many bits a second, behind a queue that holds so many milliseconds. */
export function bottleneck(room: VirtualRoom, bitrate: number, queueMs: number): Link {
  let freeAt = 0;
  return (packet) => {
    const start = Math.max(freeAt, room.now);
    if (start - room.now > queueMs) return undefined;
    freeAt = start + (8000 * packet.length) / bitrate;
    return freeAt - room.now;
  };
}

export interface BrowserOptions extends Partial<Omit<VideoSettings, "slots">> {
  readonly slots?: number;
  readonly formats?: readonly PayloadFormat[];
  readonly camera?: boolean;
  readonly connects?: boolean;
}

/** A browser with a microphone and a camera, joined to a bundle by links that a test controls. It reports each second. */
export class VirtualBrowser implements Peer {
  readonly id: number;
  readonly session: Bundle;
  readonly microphone = new Handset(PCMU);
  readonly camera: Camera;
  readonly slots: readonly { ssrc: number; rtxSsrc: number }[];
  readonly events: string[] = [];
  readonly sources: { audio?: number; video?: number } = {};
  readonly packets: Arrival[] = [];
  readonly messages: (RtcpMessage & { at: number })[] = [];
  uplink: Link = () => 0;
  downlink: Link = () => 0;
  sends = { audio: true, video: true };
  readonly #room: VirtualRoom;
  readonly #receptions = new Map<number, Reception>();
  #options: BrowserOptions;

  constructor(room: VirtualRoom, id: number, options: BrowserOptions) {
    this.id = id;
    this.#room = room;
    this.#options = options;
    this.camera = new Camera(id, options.formats?.[0] ?? VP8, (packet) => this.send(packet));
    this.slots = Array.from({ length: options.slots ?? 9 }, (_, slot) => ({ ssrc: 100 + slot, rtxSsrc: 200 + slot }));
    const events = {
      source: (kind: "audio" | "video", ssrc: number) => void (this.sources[kind] = ssrc),
      digit: (digit: string) => this.events.push(`digit ${digit}`),
      silent: () => this.events.push("silent"),
      failed: (cause: string) => this.events.push(`failed ${cause}`),
    };
    const send = (packet: Buffer) => (this.#carry(this.downlink, packet, () => this.#receive(packet)), true);
    this.session = new Bundle(
      { room: room.room, party: `party${id}`, mediaTimeoutMs: MEDIA_TIMEOUT_MS, events, send },
      room.now,
    );
    this.declare({ video: options.camera ?? true });
    if (options.connects ?? true) this.session.connected(room.now);
  }

  /** As a re-INVITE would. */
  declare(sends: Partial<VirtualBrowser["sends"]>, changes: BrowserOptions = {}): void {
    this.sends = { ...this.sends, ...sends };
    const { formats = [VP8, RTX, H264, H264_MODE_1], ...options } = (this.#options = { ...this.#options, ...changes });
    const stream = (sendFormats: readonly PayloadFormat[], receive: boolean): StreamSettings => {
      return { rtcpMux: true, packetTime: 20, sendFormats, receiveFormats: sendFormats, send: true, receive };
    };
    const video = {
      slides: false,
      nack: true,
      remb: true,
      sendTimeExtension: SEND_TIME_EXTENSION,
      ...options,
      slots: this.slots,
    };
    this.session.configure(
      { audio: stream([PCMU], this.sends.audio), video: { ...stream(formats, this.sends.video), video } },
      this.#room.now,
    );
  }

  send(packet: Buffer): void {
    this.#carry(this.uplink, packet, () => this.session.receive(packet, this.#room.now));
  }

  inSlot(slot: number): Arrival[] {
    return this.packets.filter(({ ssrc }) => ssrc === this.slots[slot]!.ssrc);
  }

  get audio(): Arrival[] {
    return this.packets.filter(({ ssrc }) => ssrc === this.session.audioSsrc);
  }

  /** Whose picture each slot has carried in the last moments, or 0. */
  get grid(): number[] {
    const recent = this.packets.slice(-500).filter(({ at }) => this.#room.now - at < 4 * FRAME_MS);
    return this.slots.map((slot) => {
      const last = recent.findLast(({ ssrc }) => ssrc === slot.ssrc);
      return last === undefined ? 0 : stampOf(last.payload).owner;
    });
  }

  get sees(): number[] {
    return this.grid.filter(Boolean).sort((a, b) => a - b);
  }

  step(): void {
    const { now } = this.#room;
    const { microphone } = this;
    if (now % 20 === 3 && this.sends.audio) {
      const packet = microphone.speak();
      // The packet's last sample was taken just now.
      const info = { ...ntpTime(now), timestamp: microphone.timestamp, packets: 0, octets: 0 };
      this.send(packet);
      if (now % 1000 === 3) this.send(writeReport(microphone.ssrc, CNAME, info, []));
    }
    if (now % FRAME_MS === 7 && this.sends.video) this.camera.capture(now);
    if (now % 1000 !== 500) return;
    if (this.sends.video) this.send(this.camera.report(now));
    const blocks = [...this.#receptions.values()].flatMap((reception) => reception.report(now) ?? []);
    this.send(writeReport(1, CNAME, undefined, blocks));
  }

  #carry(link: Link, packet: Buffer, arrive: () => void): void {
    const delay = link(packet);
    if (delay !== undefined) this.#room.after(Math.max(1, delay), arrive);
  }

  #receive(bytes: Buffer): void {
    const { now } = this.#room;
    if (isRtcp(bytes)) {
      for (const message of readRtcp(bytes)!) {
        this.messages.push({ ...message, at: now });
        this.camera.control(message, now);
        if (message.type === "sender-report") this.#receptions.get(message.ssrc)?.noteSenderReport(message.info, now);
      }
      return;
    }
    const packet = arrivalOf(bytes, now);
    this.packets.push(packet);
    const reception = this.#receptions.get(packet.ssrc) ?? new Reception(packet);
    this.#receptions.set(packet.ssrc, reception);
    reception.count(packet.sequence);
    if (packet.ssrc === this.session.audioSsrc) this.microphone.listen(bytes);
  }
}

/** A mixing room whose participants are numbered from 1 as they join. */
export class VideoMeeting extends VirtualRoom {
  #joined = 0;

  browser(options: BrowserOptions = {}): VirtualBrowser {
    const browser = new VirtualBrowser(this, ++this.#joined, options);
    this.add(browser);
    return browser;
  }

  browsers(count: number, options?: BrowserOptions): VirtualBrowser[] {
    return Array.from({ length: count }, () => this.browser(options));
  }

  /** A phone with a stream of each kind, which sends no RTCP of its own accord. */
  async videoPhone(format: PayloadFormat, options: JoinOptions = {}) {
    const id = ++this.#joined;
    const party = `party${id}`;
    const voice = await this.join(PCMU, () => 0, { party });
    const video = { slides: false, nack: false, remb: false };
    const screen = await this.join(format, undefined, { kind: "video", party, video, ...options });
    const camera = new Camera(id, format, (packet) => screen.deliver(screen.outbound?.protectRtp(packet) ?? packet));
    let read = 0;
    const step = () => {
      if (this.now % FRAME_MS !== 7) return;
      for (const { bytes } of screen.datagrams.slice(read)) {
        if (isRtcp(bytes) && !screen.inbound) for (const message of readRtcp(bytes)!) camera.control(message, this.now);
      }
      read = screen.datagrams.length;
      camera.capture(this.now);
    };
    this.add({ step, session: { poll() {}, close() {} } });
    const owners = () => screen.packets.map(({ payload }) => stampOf(payload).owner);
    /** Whose pictures it has been sent, in turn. */
    const shown = () => owners().filter((owner, index, all) => owner !== all[index - 1]);
    return { id, voice, screen, camera, shown };
  }
}
