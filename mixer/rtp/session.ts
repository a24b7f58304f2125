import { randomBytes } from "node:crypto";
import type { MediaKind, PayloadFormat, StreamEvents, StreamSettings, StreamStatistics } from "../control.ts";
import { DtmfReader, isTelephoneEvent } from "./dtmf.ts";
import type { Endpoint } from "./latch.ts";
import type { Leg, Member, Room } from "./leg.ts";
import type { RtpPacket } from "./packet.ts";
import { Reception } from "./reception.ts";
import { type RtcpMessage, writeBye, writeFir, writePli, writeReport } from "./rtcp.ts";
import { type Frame, Sender } from "./sender.ts";
import { type Channel, type Resumption, Transport, type Wire } from "./transport.ts";

/** RFC 3550 §6.2. */
const REPORT_INTERVAL_MS = 5000;
const MAX_SOURCES = 8;
/** A peer that flips between SSRCs must not flood the roster's subscribers. */
const SOURCE_EVENT_INTERVAL_MS = 200;

export interface SessionEvents extends Omit<StreamEvents, "failed"> {
  /** What a successor would need has changed. */
  checkpoint(resumption: Resumption): void;
}

export interface SessionOptions {
  readonly kind: MediaKind;
  readonly room: Room;
  readonly wire: Wire;
  readonly events: SessionEvents;
  readonly mediaTimeoutMs: number;
  readonly resumption?: Resumption | undefined;
}

/** One RTP session (RFC 3550) between a participant and a room. Every `now` is milliseconds since 1970. */
export class RtpSession implements Leg {
  readonly kind: MediaKind;
  readonly #events: SessionEvents;
  readonly #mediaTimeoutMs: number;
  readonly #transport: Transport;
  readonly #member: Member;
  readonly #cname = Buffer.from(randomBytes(12).toString("base64"));
  readonly #dtmf = new DtmfReader();
  readonly #receptions = new Map<number, Reception>();
  #settings: StreamSettings | undefined;
  #formats = new Map<number, { readonly format: PayloadFormat; readonly isEvent: boolean }>();
  #sender = new Sender();
  #source: number | undefined;
  #announcedSource: number | undefined;
  #announceAt = 0;
  #silentAt = Infinity;
  #reportAt = Infinity;
  #rollover: number;
  #firSequence = 0;
  #packetsReceived = 0;
  #packetsSent = 0;
  #lostByFormerSources = 0;

  constructor({ kind, room, wire, events, mediaTimeoutMs, resumption }: SessionOptions) {
    this.kind = kind;
    this.#events = events;
    this.#mediaTimeoutMs = mediaTimeoutMs;
    this.#transport = new Transport(
      wire,
      {
        rtp: (packet, now) => this.#onRtp(packet, now),
        rtcp: (messages, now) => this.#onRtcp(messages, now),
        moved: () => this.#member.moved?.(),
      },
      resumption,
    );
    this.#rollover = this.#transport.rollover;
    this.#member = room.join(this);
  }

  configure(settings: StreamSettings, now: number): void {
    const before = this.#settings;
    this.#settings = settings;
    this.#formats = new Map(
      settings.receiveFormats.map((format) => [format.payloadType, { format, isEvent: isTelephoneEvent(format) }]),
    );
    const rekeyed = this.#transport.configure(settings, now);
    // Peers disagree on whether a rollover count outlives its key, and a timestamp cannot change its rate.
    if (rekeyed || settings.sendFormats[0]?.clockRate !== before?.sendFormats[0]?.clockRate) {
      this.#transport.releaseSsrc(this.#sender.ssrc);
      this.#sender = new Sender();
      this.#transport.claimSsrc(this.#sender.ssrc);
    }
    if (settings.receive && !before?.receive) this.#silentAt = now + this.#mediaTimeoutMs;
    if (before === undefined) this.#scheduleReport(now, REPORT_INTERVAL_MS / 2);
    this.#member.configure(settings, rekeyed);
  }

  receive(channel: Channel, datagram: Buffer, from: Endpoint, now: number): void {
    this.#transport.receive(channel, datagram, from, now);
  }

  /** Runs the session's timers. Ten times a second is enough. */
  poll(now: number): void {
    this.#announceSource(now);
    if (this.#settings?.receive && now >= this.#silentAt) {
      this.#silentAt = now + this.#mediaTimeoutMs;
      this.#events.silent();
    }
    if (now >= this.#reportAt) {
      this.#scheduleReport(now, REPORT_INTERVAL_MS);
      this.#transport.sendRtcp(this.#report(now));
    }
    if (this.#rollover !== this.#transport.rollover) {
      this.#rollover = this.#transport.rollover;
      this.#events.checkpoint({ rollover: this.#rollover });
    }
  }

  statistics(): StreamStatistics {
    const current = this.#source === undefined ? undefined : this.#receptions.get(this.#source);
    return {
      packetsReceived: this.#packetsReceived,
      packetsLost: [...this.#receptions.values()].reduce((sum, { lost }) => sum + lost, this.#lostByFormerSources),
      packetsSent: this.#packetsSent,
      jitterMs: current?.jitterMs ?? 0,
    };
  }

  close(now: number): void {
    this.#member.leave();
    this.#transport.sendRtcp(Buffer.concat([this.#report(now), writeBye(this.#sender.ssrc)]));
  }

  send(format: PayloadFormat, frame: Frame, now: number): void {
    this.forwardRtp(this.#sender.write(format, frame, now));
  }

  forwardRtp(packet: Buffer): void {
    if (this.#transport.sendRtp(packet)) this.#packetsSent += 1;
  }

  forwardRtcp(packet: Buffer): void {
    this.#transport.sendRtcp(packet);
  }

  claimSsrc(ssrc: number): number {
    return this.#transport.claimSsrc(ssrc);
  }

  releaseSsrc(ssrc: number): void {
    this.#transport.releaseSsrc(ssrc);
  }

  requestKeyframe(target: number): void {
    const { ssrc } = this.#sender;
    const request =
      this.#settings?.keyframeRequest === "fir" ? writeFir(ssrc, target, this.#firSequence++) : writePli(ssrc, target);
    this.#transport.sendRtcp(Buffer.concat([writeReport(ssrc, this.#cname, undefined, []), request]));
  }

  #onRtp(packet: RtpPacket, now: number): boolean {
    const agreed = this.#formats.get(packet.payloadType);
    if (agreed === undefined) {
      // Comfort noise and keep-alives use up sequence numbers, and show that a known source is still there.
      const known = this.#receptions.get(packet.ssrc);
      known?.count(packet.sequence);
      if (known !== undefined) this.#silentAt = now + this.#mediaTimeoutMs;
      return false;
    }
    this.#silentAt = now + this.#mediaTimeoutMs;
    this.#packetsReceived += 1;
    const reception = this.#receptionOf(packet);
    reception.count(packet.sequence);
    if (!this.#settings?.receive) return true;

    if (agreed.isEvent) {
      this.#source ??= packet.ssrc;
      this.#announceSource(now);
      for (const digit of this.#dtmf.read(packet, now)) this.#events.digit(digit);
    } else {
      this.#source = packet.ssrc;
      this.#announceSource(now);
      reception.time(packet.timestamp, agreed.format.clockRate, now);
      this.#member.rtp(packet, agreed.format, now);
    }
    return true;
  }

  #onRtcp(messages: readonly RtcpMessage[], now: number): void {
    this.#silentAt = now + this.#mediaTimeoutMs;
    for (const message of messages) {
      if (message.type === "sender-report") this.#receptions.get(message.ssrc)?.noteSenderReport(message.info, now);
    }
    this.#member.rtcp?.(messages, now);
  }

  #receptionOf(packet: RtpPacket): Reception {
    const known = this.#receptions.get(packet.ssrc);
    if (known !== undefined) return known;
    for (const [ssrc, oldest] of this.#receptions) {
      if (this.#receptions.size < MAX_SOURCES) break;
      this.#lostByFormerSources += oldest.lost;
      this.#receptions.delete(ssrc);
    }
    const reception = new Reception(packet);
    this.#receptions.set(packet.ssrc, reception);
    return reception;
  }

  #announceSource(now: number): void {
    if (this.#source === this.#announcedSource || this.#source === undefined || now < this.#announceAt) return;
    this.#announcedSource = this.#source;
    this.#announceAt = now + SOURCE_EVENT_INTERVAL_MS;
    this.#events.source(this.#source);
  }

  /** Randomised so that the sessions of a room do not report in step (RFC 3550 §6.3.1). */
  #scheduleReport(now: number, interval: number): void {
    this.#reportAt = now + interval * (0.5 + Math.random());
  }

  #report(now: number): Buffer {
    const blocks = [...this.#receptions.values()].flatMap((reception) => reception.report(now) ?? []);
    return writeReport(this.#sender.ssrc, this.#cname, this.#sender.report(now), blocks);
  }
}
