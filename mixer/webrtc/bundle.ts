import type {
  MediaKind,
  Standing,
  StreamSettings,
  StreamStatistics,
  WebRtcEvents,
  WebRtcSettings,
} from "../control.ts";
import type { Room } from "../rtp/leg.ts";
import { isRtcp, readRtp } from "../rtp/packet.ts";
import type { Path, PathEvents } from "../rtp/path.ts";
import { readRtcp } from "../rtp/rtcp.ts";
import { RtpSession } from "../rtp/session.ts";
import type { Playback } from "../sounds/playback.ts";

const CONNECT_TIMEOUT_MS = 15_000;
/** The SRTP library keeps state for every SSRC that a peer has ever used. */
const MAX_SSRCS = 256;
const KINDS = ["audio", "video"] as const;

const UNUSED: StreamSettings = {
  rtcpMux: true,
  sendFormats: [],
  receiveFormats: [],
  packetTime: 20,
  send: false,
  receive: false,
};

export interface BundleOptions {
  readonly room: Room;
  readonly party: string;
  /** Takes plain RTP or RTCP, and returns whether it left. */
  readonly send: (packet: Buffer) => boolean;
  readonly events: WebRtcEvents;
  readonly mediaTimeoutMs: number;
}

/** One kind of media on a transport whose keys and addresses are settled elsewhere, once and for all. */
class BundledPath implements Path {
  readonly events: PathEvents;
  readonly sendRtp: (packet: Buffer) => boolean;
  readonly repeatRtp: (packet: Buffer) => void;
  readonly sendRtcp: (packet: Buffer) => void;

  constructor(events: PathEvents, send: (packet: Buffer) => boolean) {
    this.events = events;
    this.sendRtp = this.repeatRtp = this.sendRtcp = send;
  }

  configure(): boolean {
    return false;
  }

  claimSsrc(wanted: number): number {
    return wanted;
  }

  releaseSsrc(): void {}
}

/** A browser's audio and video sessions, which share one transport (RFC 8843 §9). */
export class Bundle {
  readonly #events: WebRtcEvents;
  readonly #sessions: Record<MediaKind, RtpSession<BundledPath>>;
  readonly #ssrcs = new Set<number>();
  #settings: WebRtcSettings = {};
  #videoTypes = new Set<number>();
  #connected = false;
  #connectBy: number;

  constructor({ room, party, send, events, mediaTimeoutMs }: BundleOptions, now: number) {
    this.#events = events;
    this.#connectBy = now + CONNECT_TIMEOUT_MS;
    const open = (kind: MediaKind): RtpSession<BundledPath> =>
      new RtpSession({
        kind,
        room,
        party,
        mediaTimeoutMs,
        webRtc: true,
        path: (pathEvents) => new BundledPath(pathEvents, (packet) => this.#connected && send(packet)),
        events: {
          source: (ssrc) => events.source(kind, ssrc),
          digit: (digit) => events.digit(digit),
          // Reports reach both sessions, so either is silent only when the whole transport is.
          silent: () => (kind === "audio" || !this.#settings.audio?.receive ? events.silent() : undefined),
          checkpoint: () => undefined,
        },
      });
    this.#sessions = { audio: open("audio"), video: open("video") };
  }

  get audioSsrc(): number {
    return this.#sessions.audio.ssrc;
  }

  /** Nothing is sent before the transport connects, or the first keyframes would be spent on nobody. */
  configure(settings: WebRtcSettings, now: number): void {
    this.#settings = settings;
    this.#videoTypes = new Set(settings.video?.receiveFormats.map(({ payloadType }) => payloadType));
    for (const kind of KINDS) {
      const stream = settings[kind] ?? UNUSED;
      this.#sessions[kind].configure({ ...stream, send: stream.send && this.#connected }, now);
    }
  }

  connected(now: number): void {
    this.#connected = true;
    this.#connectBy = Infinity;
    this.configure(this.#settings, now);
  }

  /** Audio and video never share a payload type (RFC 8843 §9.1.1), and a peer sends one stream of each. */
  receive(bytes: Buffer, now: number): void {
    if (isRtcp(bytes)) {
      const messages = readRtcp(bytes);
      if (messages === undefined || !this.#admits(bytes.readUInt32BE(4))) return;
      for (const kind of KINDS) this.#sessions[kind].path.events.rtcp(messages, now);
    } else {
      const packet = readRtp(bytes);
      if (packet === undefined || !this.#admits(packet.ssrc)) return;
      this.#sessions[this.#videoTypes.has(packet.payloadType) ? "video" : "audio"].path.events.rtp(packet, now);
    }
  }

  setStanding(standing: Standing): void {
    for (const kind of KINDS) this.#sessions[kind].setStanding(standing);
  }

  play(prompt: Playback | undefined, now: number): void {
    this.#sessions.audio.play(prompt, now);
  }

  sendDigit(digit: string): void {
    this.#sessions.audio.sendDigit(digit);
  }

  poll(now: number): void {
    for (const kind of KINDS) this.#sessions[kind].poll(now);
    if (now < this.#connectBy) return;
    this.#connectBy = Infinity;
    this.#events.failed("Media never connected; a firewall may be blocking UDP");
  }

  /** Jitter is that of the audio. */
  statistics(): StreamStatistics {
    const [audio, video] = [this.#sessions.audio.statistics(), this.#sessions.video.statistics()];
    return {
      packetsReceived: audio.packetsReceived + video.packetsReceived,
      packetsLost: audio.packetsLost + video.packetsLost,
      packetsSent: audio.packetsSent + video.packetsSent,
      jitterMs: audio.jitterMs,
    };
  }

  close(now: number): void {
    for (const kind of KINDS) this.#sessions[kind].close(now);
  }

  #admits(ssrc: number): boolean {
    if (this.#ssrcs.size > MAX_SSRCS) return false;
    if (this.#ssrcs.add(ssrc).size > MAX_SSRCS) this.#events.failed(`The peer used more than ${MAX_SSRCS} SSRCs`);
    return true;
  }
}
