import type { PayloadFormat, StreamSettings } from "../control.ts";
import type { Leg } from "../rtp/leg.ts";
import { relabel, type RtpPacket } from "../rtp/packet.ts";
import { type SenderInfo, writeReport } from "../rtp/rtcp.ts";
import type { Source } from "./source.ts";

/** Some senders ignore requests, or refresh their picture piecemeal. A damaged picture is better than none. */
const KEYFRAME_PATIENCE_MS = 3000;

interface Route {
  /** What the receiver knows the source as. */
  readonly ssrc: number;
  /** Packets are held back until a keyframe, or this time. */
  heldUntil: number;
}

function packetizationMode({ parameters = "" }: PayloadFormat): string {
  return /\bpacketization-mode\s*=\s*(\d)/i.exec(parameters)?.[1] ?? "0";
}

/** The receiver's entry for the same encoding. H.264 may be listed once for each packetization mode. */
function counterpart(format: PayloadFormat, accepted: readonly PayloadFormat[]): PayloadFormat | undefined {
  const alike = accepted.filter(
    ({ name, clockRate }) => name.toLowerCase() === format.name.toLowerCase() && clockRate === format.clockRate,
  );
  return (
    alike.find(({ parameters }) => parameters === format.parameters) ??
    alike.find((candidate) => packetizationMode(candidate) === packetizationMode(format)) ??
    alike[0]
  );
}

/** The sending side of one leg in a relay room: a route from each source that it is given. */
export class Receiver {
  readonly leg: Leg;
  readonly #routes = new Map<Source, Route>();
  #accepted: readonly PayloadFormat[] = [];
  #secured = false;
  #payloadTypes = new WeakMap<PayloadFormat, number | undefined>();

  constructor(leg: Leg) {
    this.leg = leg;
  }

  configure({ send, sendFormats, srtp }: StreamSettings, rekeyed: boolean): void {
    const resumed = !this.listening;
    this.#accepted = send ? sendFormats : [];
    this.#secured = srtp !== undefined;
    this.#payloadTypes = new WeakMap();
    for (const [source, route] of this.#routes) {
      if (rekeyed) this.drop(source);
      else if (resumed) route.heldUntil = Infinity;
    }
  }

  /** `keyframe` is undefined where the format does not show it. */
  forward(source: Source, packet: RtpPacket, format: PayloadFormat, keyframe: boolean | undefined, now: number): void {
    const payloadType = this.#payloadTypeFor(format);
    if (payloadType === undefined) return;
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

  /** SRTP takes an old sequence number for a replay, so there the source must go on under another SSRC. */
  restart(source: Source): void {
    if (this.#secured) this.drop(source);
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
