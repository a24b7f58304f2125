import type { Catalogue } from "../codecs/catalogue.ts";
import type { PayloadFormat } from "../control.ts";
import type { Leg, Member, Room } from "../rtp/leg.ts";
import type { RtpPacket } from "../rtp/packet.ts";
import type { RtcpMessage } from "../rtp/rtcp.ts";
import { Interludes } from "./interludes.ts";
import { keyframeTest } from "./keyframe.ts";
import { Receiver } from "./receiver.ts";
import { Source } from "./source.ts";

const MAX_SOURCES_PER_LEG = 4;
/** An SSRC this long unused may pass to another leg, as when a caller redials before the old call has ended. */
const OWNERSHIP_MS = 2000;

/** Fans each participant's packets out to the other legs of the same kind, as an RTP translator (RFC 3550 §7.1). */
export class RelayRoom implements Room {
  readonly #receivers = { audio: new Set<Receiver>(), video: new Set<Receiver>() };
  /** Audio and video are separate sessions, each with its own space of SSRCs. */
  readonly #sources = { audio: new Map<number, Source>(), video: new Map<number, Source>() };
  readonly #interludes: Interludes;

  constructor(catalogue: Catalogue) {
    this.#interludes = new Interludes(catalogue);
  }

  join(leg: Leg): Member {
    const receiver = new Receiver(leg);
    this.#receivers[leg.kind].add(receiver);
    return {
      configure: (settings, rekeyed) => {
        const wasListening = receiver.listening;
        receiver.configure(settings, rekeyed);
        if (leg.kind === "audio") this.#interludes.configure(receiver, settings);
        if (!leg.admitted) for (const source of this.#sourcesOf(leg)) this.#remove(source);
        if (wasListening || !receiver.listening) return;
        for (const source of this.#sources[leg.kind].values()) if (source.leg !== leg) source.wantKeyframe();
      },
      rtp: (packet, format, now) => this.#relay(leg, packet, format, now),
      rtcp: (messages) => this.#control(receiver, messages),
      moved: () => receiver.awaitKeyframes(),
      play: (prompt) => this.#interludes.play(receiver, prompt),
      leave: () => {
        this.#interludes.leave(receiver);
        this.#receivers[leg.kind].delete(receiver);
        for (const source of this.#sourcesOf(leg)) this.#remove(source);
      },
    };
  }

  announce(sound: Int16Array): void {
    this.#interludes.announce(sound);
  }

  tick(now: number): void {
    this.#interludes.tick(now);
    for (const source of this.#sources.video.values()) source.tick(now);
  }

  #relay(leg: Leg, packet: RtpPacket, format: PayloadFormat, now: number): void {
    const source = this.#claim(leg, packet.ssrc, now);
    if (source === undefined) return;
    const keyframe = leg.kind === "video" ? keyframeTest(format.name)?.(packet.payload) : undefined;
    if (keyframe === true) source.sawKeyframe();
    else if (keyframe === false && !source.underway) source.wantKeyframe();
    for (const receiver of this.#receivers[leg.kind]) {
      if (receiver.leg !== leg) receiver.forward(source, packet, format, keyframe, now);
    }
    source.underway = true;
    source.heardAt = now;
  }

  /** Undefined if another leg is using the SSRC: that is a collision, a loop or a forgery (RFC 3550 §8.2). */
  #claim(leg: Leg, ssrc: number, now: number): Source | undefined {
    const holder = this.#sources[leg.kind].get(ssrc);
    if (holder?.leg === leg) return holder;
    if (holder !== undefined) {
      if (now - holder.heardAt < OWNERSHIP_MS) return undefined;
      this.#remove(holder);
    }
    const newestFirst = this.#sourcesOf(leg).sort((a, b) => b.heardAt - a.heardAt);
    for (const source of newestFirst.slice(MAX_SOURCES_PER_LEG - 1)) this.#remove(source);
    const source = new Source(ssrc, leg);
    this.#sources[leg.kind].set(ssrc, source);
    return source;
  }

  #control(from: Receiver, messages: readonly RtcpMessage[]): void {
    const own = (ssrc: number): Source | undefined => {
      const source = this.#sources[from.leg.kind].get(ssrc);
      return source?.leg === from.leg ? source : undefined;
    };
    for (const message of messages) {
      if (message.type === "keyframe-request") from.sourceKnownAs(message.ssrc)?.wantKeyframe();
      const source = own(message.ssrc);
      if (message.type === "cname" && source !== undefined) source.cname = message.cname;
    }
    const report = messages.find((message) => message.type === "sender-report");
    const source = report && own(report.ssrc);
    if (report === undefined || source === undefined) return;
    const cname = source.cname ?? Buffer.from(source.ssrc.toString(16));
    for (const receiver of this.#receivers[from.leg.kind]) receiver.forwardReport(source, cname, report.info);
  }

  #sourcesOf(leg: Leg): Source[] {
    return [...this.#sources[leg.kind].values()].filter((source) => source.leg === leg);
  }

  #remove(source: Source): void {
    this.#sources[source.leg.kind].delete(source.ssrc);
    for (const receiver of this.#receivers[source.leg.kind]) receiver.drop(source);
  }
}
