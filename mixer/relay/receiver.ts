import type { PayloadFormat, StreamSettings } from "../control.ts";
import type { Leg } from "../rtp/leg.ts";
import { relabel, type RtpPacket, sequenceDistance } from "../rtp/packet.ts";
import { MAX_MISORDER } from "../rtp/reception.ts";
import { type SenderInfo, writeReport } from "../rtp/rtcp.ts";
import { counterpart } from "./counterpart.ts";
import type { Source } from "./source.ts";

/** Some senders ignore requests, or refresh their picture piecemeal. A damaged picture is better than none. */
const KEYFRAME_PATIENCE_MS = 3000;

interface Route {
  /** What the receiver knows the source as. */
  readonly ssrc: number;
  /** Packets are held back until a keyframe, or this time. */
  heldUntil: number;
  /** The highest sequence number sent, and the one that would confirm a jump back from it. Kept for SRTP only. */
  highest?: number;
  afterJump?: number | undefined;
}

/** False for a sequence number that an SRTP receiver would take for a replay, as after a restart or a long hold. */
function advance(route: Route, sequence: number): boolean {
  const distance = sequenceDistance(sequence, route.highest ?? sequence);
  if (distance < -MAX_MISORDER) return false;
  if (distance >= 0) route.highest = sequence;
  route.afterJump = undefined;
  return true;
}

/** The sending side of one leg in a relay room: a route from each source that it is given. */
export class Receiver {
  readonly leg: Leg;
  /** The leg is being sent the room's own audio in place of the others'. */
  interrupted = false;
  readonly #routes = new Map<Source, Route>();
  #accepted: readonly PayloadFormat[] = [];
  #secured = false;
  #payloadTypes = new WeakMap<PayloadFormat, number | undefined>();

  constructor(leg: Leg) {
    this.leg = leg;
  }

  configure({ send, sendFormats, srtp }: StreamSettings, rekeyed: boolean): void {
    const resumed = !this.listening;
    this.#accepted = send && this.leg.admitted ? sendFormats : [];
    this.#secured = srtp !== undefined;
    this.#payloadTypes = new WeakMap();
    if (rekeyed || !this.leg.admitted) for (const source of this.#routes.keys()) this.drop(source);
    if (resumed) this.awaitKeyframes();
  }

  awaitKeyframes(): void {
    for (const route of this.#routes.values()) route.heldUntil = Infinity;
  }

  /** `keyframe` is undefined where the format does not show it. */
  forward(source: Source, packet: RtpPacket, format: PayloadFormat, keyframe: boolean | undefined, now: number): void {
    const payloadType = this.#payloadTypeFor(format);
    if (payloadType === undefined || this.interrupted) return;
    let route = this.#routes.get(source);
    if (route === undefined) {
      route = { ssrc: this.leg.claimSsrc(source.ssrc), heldUntil: source.underway ? Infinity : 0 };
      this.#routes.set(source, route);
    }
    if (now < route.heldUntil) {
      if (keyframe !== true) source.wantKeyframe();
      route.heldUntil = keyframe === false ? Math.min(route.heldUntil, now + KEYFRAME_PATIENCE_MS) : 0;
      if (keyframe === false) return;
    }
    if (this.#secured && !advance(route, packet.sequence)) {
      // Two in a row are a jump, and not a straggler (RFC 3550 §A.1). The source starts afresh under another SSRC.
      if (packet.sequence === route.afterJump) {
        this.drop(source);
        this.forward(source, packet, format, keyframe, now);
      }
      route.afterJump = (packet.sequence + 1) & 0xffff;
      return;
    }
    this.leg.forwardRtp(relabel(packet, payloadType, route.ssrc));
  }

  /** Sender reports tie a source's audio to its video. Their report blocks concern other legs and are left out. */
  forwardReport(source: Source, cname: Buffer, info: SenderInfo): void {
    const route = this.#routes.get(source);
    if (route !== undefined && this.listening) {
      this.leg.forwardRtcp(writeReport(route.ssrc, cname, info, []));
    }
  }

  get listening(): boolean {
    return this.#accepted.length > 0;
  }

  sourceKnownAs(ssrc: number): Source | undefined {
    for (const [source, route] of this.#routes) if (route.ssrc === ssrc) return source;
    return undefined;
  }

  drop(source: Source): void {
    const route = this.#routes.get(source);
    if (route !== undefined) this.leg.releaseSsrc(route.ssrc);
    this.#routes.delete(source);
  }

  #payloadTypeFor(format: PayloadFormat): number | undefined {
    const known = this.#payloadTypes.get(format);
    if (known !== undefined || this.#payloadTypes.has(format)) return known;
    const payloadType = counterpart(format, this.#accepted)?.payloadType;
    this.#payloadTypes.set(format, payloadType);
    return payloadType;
  }
}
