import { randomBytes } from "node:crypto";
import type {
  MediaKind,
  PayloadFormat,
  Resumption,
  StreamEvents,
  StreamSettings,
  StreamStatistics,
} from "../control.ts";
import { FULL_STANDING, type Standing } from "../control.ts";
import { Cue } from "../sounds/cue.ts";
import type { Playback } from "../sounds/playback.ts";
import { DtmfReader, DtmfWriter, isTelephoneEvent } from "./dtmf.ts";
import type { Leg, Member, Room } from "./leg.ts";
import type { RtpPacket } from "./packet.ts";
import type { Path, PathEvents } from "./path.ts";
import { Reception } from "./reception.ts";
import { type RtcpMessage, writeBye, writeFir, writePli, writeReport } from "./rtcp.ts";
import { repairedPayloadType } from "./rtx.ts";
import { type Frame, Sender } from "./sender.ts";

/** RFC 3550 §6.2. */
const REPORT_INTERVAL_MS = 5000;
/** Video senders set their bitrate by our reports, and a browser needs several before it matches sound to lips. */
const FEEDBACK_REPORT_INTERVAL_MS = 1000;
const MAX_SOURCES = 8;
/** A peer that flips between SSRCs must not flood the roster's subscribers. */
const SOURCE_EVENT_INTERVAL_MS = 200;
/** Nor must it flood the database. */
const CHECKPOINT_INTERVAL_MS = 300;

export interface SessionEvents extends Pick<StreamEvents, "source" | "digit" | "silent"> {
  /** What a successor would need has changed. */
  checkpoint(resumption: Resumption): void;
}

export interface SessionOptions<Route extends Path> {
  readonly kind: MediaKind;
  readonly room: Room;
  readonly party?: string | undefined;
  readonly webRtc?: boolean;
  readonly path: (events: PathEvents) => Route;
  readonly events: SessionEvents;
  readonly mediaTimeoutMs: number;
  readonly resumption?: Resumption | undefined;
}

interface AgreedFormat {
  readonly format: PayloadFormat;
  readonly isEvent: boolean;
  readonly isRepair: boolean;
}

/** One RTP session (RFC 3550) between a participant and a room. Every `now` is milliseconds since 1970. */
export class RtpSession<Route extends Path = Path> implements Leg {
  readonly kind: MediaKind;
  readonly party: string;
  readonly webRtc: boolean;
  readonly cname: Buffer;
  readonly path: Route;
  readonly #events: SessionEvents;
  readonly #mediaTimeoutMs: number;
  readonly #member: Member;
  readonly #dtmf = new DtmfReader();
  readonly #keypad = new DtmfWriter();
  readonly #receptions = new Map<number, Reception>();
  readonly #cue = new Cue((prompt) => this.#member.play?.(prompt));
  #standing = FULL_STANDING;
  /** Whether the room may have what the peer sends. */
  #passing = false;
  #settings: StreamSettings | undefined;
  #formats = new Map<number, AgreedFormat>();
  #sender = new Sender();
  #source: number | undefined;
  #announcedSource: number | undefined;
  #announceAt = 0;
  #silentAt = Infinity;
  #reportAt = Infinity;
  #checkpoint: Resumption | undefined;
  #checkpointAt = 0;
  #firSequence = 0;
  #packetsReceived = 0;
  #packetsSent = 0;
  #lostByFormerSources = 0;

  constructor({ kind, room, party, webRtc = false, path, events, mediaTimeoutMs, resumption }: SessionOptions<Route>) {
    this.kind = kind;
    this.party = party ?? randomBytes(12).toString("base64");
    this.webRtc = webRtc;
    this.cname = Buffer.from(this.party);
    this.#events = events;
    this.#mediaTimeoutMs = mediaTimeoutMs;
    this.path = path({
      rtp: (packet, now) => this.#onRtp(packet, now),
      rtcp: (messages, now) => this.#onRtcp(messages, now),
      moved: () => this.#member.moved?.(),
    });
    this.#checkpoint = this.path.resumption;
    this.#member = room.join(this);
    if (resumption?.source !== undefined) this.#member.identify?.(resumption.source);
  }

  get ssrc(): number {
    return this.#sender.ssrc;
  }

  get admitted(): boolean {
    return this.#standing.admitted;
  }

  setStanding(standing: Standing): void {
    this.#standing = standing;
    if (this.#settings !== undefined) this.#configureMember(this.#settings, false);
  }

  play(prompt: Playback | undefined, now: number): void {
    this.#member.play?.(undefined);
    this.#cue.set(prompt);
    if (this.#settings !== undefined) this.#cue.poll(now);
  }

  configure(settings: StreamSettings, now: number): void {
    const before = this.#settings;
    this.#settings = settings;
    this.#formats = new Map(
      settings.receiveFormats.map((format) => [
        format.payloadType,
        { format, isEvent: isTelephoneEvent(format), isRepair: repairedPayloadType(format) !== undefined },
      ]),
    );
    const rekeyed = this.path.configure(settings, now);
    // Peers disagree on whether a rollover count outlives its key, and a timestamp cannot change its rate.
    const reclocked = settings.sendFormats[0]?.clockRate !== before?.sendFormats[0]?.clockRate;
    if (rekeyed || (reclocked && !this.webRtc)) {
      this.path.releaseSsrc(this.#sender.ssrc);
      this.#sender = new Sender();
      this.path.claimSsrc(this.#sender.ssrc);
    }
    if (!settings.send || settings.eventFormat === undefined) this.#keypad.clear();
    if (settings.receive && !before?.receive) this.#silentAt = now + this.#mediaTimeoutMs;
    if (before === undefined) this.#scheduleReport(now, this.#reportInterval / 2);
    if (this.webRtc) this.#cue.reached(now);
    this.#cue.sending(settings.send, now);
    this.#configureMember(settings, rekeyed);
  }

  /** Runs the session's timers. Ten times a second is enough. */
  poll(now: number): void {
    this.#announceSource(now);
    if (this.#settings?.receive && now >= this.#silentAt) {
      this.#silentAt = now + this.#mediaTimeoutMs;
      this.#events.silent();
    }
    if (now >= this.#reportAt) {
      this.#scheduleReport(now, this.#reportInterval);
      this.path.sendRtcp(this.#report(now));
    }
    if (this.#settings !== undefined) this.#cue.poll(now);
    if (now >= this.#checkpointAt) {
      this.#checkpointAt = now + CHECKPOINT_INTERVAL_MS;
      const { resumption } = this.path;
      if (resumption !== undefined && resumption !== this.#checkpoint) this.#events.checkpoint(resumption);
      this.#checkpoint = resumption;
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
    this.path.sendRtcp(Buffer.concat([this.#report(now), writeBye(this.#sender.ssrc)]));
  }

  send(format: PayloadFormat, frame: Frame, now: number, csrcs?: readonly number[]): void {
    const events = this.#settings?.eventFormat;
    const event = events && this.#keypad.insteadOf(frame, events.clockRate);
    if (events && event) this.forwardRtp(this.#sender.writeEvent(events, format, event));
    else this.forwardRtp(this.#sender.write(format, frame, now, csrcs));
  }

  sendDigit(digit: string): void {
    if (this.#settings?.send && this.#settings.eventFormat !== undefined) this.#keypad.press(digit);
  }

  forwardRtp(packet: Buffer): void {
    if (this.path.sendRtp(packet)) this.#packetsSent += 1;
  }

  repeatRtp(packet: Buffer): void {
    this.path.repeatRtp(packet);
  }

  sendFeedback(message: Buffer): void {
    this.path.sendRtcp(Buffer.concat([writeReport(this.ssrc, this.cname, undefined, []), message]));
  }

  forwardRtcp(packet: Buffer): void {
    this.path.sendRtcp(packet);
  }

  claimSsrc(ssrc: number): number {
    return this.path.claimSsrc(ssrc);
  }

  releaseSsrc(ssrc: number): void {
    this.path.releaseSsrc(ssrc);
  }

  requestKeyframe(target: number): void {
    const { ssrc } = this.#sender;
    const request =
      this.#settings?.keyframeRequest === "fir" ? writeFir(ssrc, target, this.#firSequence++) : writePli(ssrc, target);
    this.sendFeedback(request);
  }

  get #reportInterval(): number {
    return this.webRtc || this.#settings?.video ? FEEDBACK_REPORT_INTERVAL_MS : REPORT_INTERVAL_MS;
  }

  /** Audio is still sent to someone who is not admitted, since it carries their prompts. */
  #configureMember(settings: StreamSettings, rekeyed: boolean): void {
    const { admitted, muted } = this.#standing;
    const audio = this.kind === "audio";
    this.#passing = settings.receive && admitted && !(audio && muted);
    this.#member.configure(
      { ...settings, send: settings.send && (admitted || audio), receive: this.#passing },
      rekeyed,
    );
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
    if (this.#packetsReceived++ === 0) this.#cue.reached(now);
    const reception = this.#receptionOf(packet);
    reception.count(packet.sequence);
    if (!this.#settings?.receive) return true;

    if (agreed.isEvent) {
      this.#source ??= packet.ssrc;
      this.#announceSource(now);
      for (const digit of this.#dtmf.read(packet, now)) this.#events.digit(digit);
    } else if (agreed.isRepair) {
      if (this.#passing) this.#member.rtp(packet, agreed.format, now);
    } else {
      this.#source = packet.ssrc;
      this.#announceSource(now);
      reception.time(packet.timestamp, agreed.format.clockRate, now);
      if (this.#passing) this.#member.rtp(packet, agreed.format, now);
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
    this.#events.source(this.#member.identify?.(this.#source) ?? this.#source);
  }

  /** Randomised so that the sessions of a room do not report in step (RFC 3550 §6.3.1). */
  #scheduleReport(now: number, interval: number): void {
    this.#reportAt = now + interval * (0.5 + Math.random());
  }

  #report(now: number): Buffer {
    const blocks = [...this.#receptions.values()].flatMap((reception) => reception.report(now) ?? []);
    return writeReport(this.#sender.ssrc, this.cname, this.#sender.report(now), blocks);
  }
}
