import type { Resumption, StreamSettings } from "../control.ts";
import { SrtpReceiver, SrtpSender } from "../srtp/context.ts";
import { type Endpoint, Latch } from "./latch.ts";
import { isRtcp, readRtp } from "./packet.ts";
import type { Path, PathEvents } from "./path.ts";
import { readRtcp } from "./rtcp.ts";
import { randomSsrc } from "./sender.ts";

/** The even or the odd port of a pair. */
export type Channel = "rtp" | "rtcp";

export interface Wire {
  send(channel: Channel, bytes: Buffer, to: Endpoint): void;
}

const MAX_DATAGRAM_BYTES = 8192;
const MAX_SPENT_SSRCS = 4096;
const MAX_SPENT_KEYS = 64;

/** RTP and RTCP over a pair of UDP ports: whom to believe, where to send, and SDES-SRTP. */
export class Transport implements Path {
  readonly #wire: Wire;
  readonly #events: PathEvents;
  readonly #latches: Record<Channel, Latch>;
  /** It took over from another, which may have used the keys that it is given. */
  readonly #resumed: boolean;
  readonly #spentKeys = new Set<string>();
  /** The SSRCs that our present key has been used with, or undefined if we cannot know them all. */
  #spentSsrcs: Set<number> | undefined;
  #resumption: Resumption;
  #settings: StreamSettings | undefined;
  #inbound: SrtpReceiver | undefined;
  #outbound: SrtpSender | undefined;

  constructor(wire: Wire, events: PathEvents, resumption: Resumption | undefined) {
    this.#wire = wire;
    this.#events = events;
    this.#latches = { rtp: new Latch(resumption?.rtp), rtcp: new Latch(resumption?.rtcp) };
    this.#resumed = resumption !== undefined;
    this.#resumption = resumption ?? { rollover: 0 };
  }

  get resumption(): Resumption {
    const last = this.#resumption;
    const rollover = this.#inbound?.rollover ?? last.rollover;
    const rtp = this.#latches.rtp.latched;
    const rtcp = this.#latches.rtcp.latched;
    if (rollover !== last.rollover || rtp !== last.rtp || rtcp !== last.rtcp)
      this.#resumption = { rollover, rtp, rtcp };
    return this.#resumption;
  }

  configure(settings: StreamSettings, now: number): boolean {
    const { remote, signallingAddress, srtp } = settings;
    const before = this.#settings?.srtp;
    const inherited = this.#resumed && this.#settings === undefined;
    this.#settings = settings;
    this.#latches.rtp.expect(remote, signallingAddress, now);
    this.#latches.rtcp.expect(remote && { address: remote.address, port: remote.rtcpPort }, signallingAddress, now);

    if (srtp?.suite !== before?.suite || srtp?.remoteKey !== before?.remoteKey) {
      this.#inbound = srtp && new SrtpReceiver(srtp.suite, srtp.remoteKey, this.resumption.rollover, inherited);
    }
    if (srtp?.suite === before?.suite && srtp?.localKey === before?.localKey) return false;
    this.#outbound = srtp && new SrtpSender(srtp.suite, srtp.localKey);
    if (srtp !== undefined) {
      const keys = this.#spentKeys;
      const fresh = !this.#resumed && !keys.has(srtp.localKey) && keys.size < MAX_SPENT_KEYS;
      if (fresh) keys.add(srtp.localKey);
      this.#spentSsrcs = fresh ? new Set() : undefined;
    }
    return true;
  }

  receive(channel: Channel, datagram: Buffer, from: Endpoint, now: number): void {
    const latch = this.#latches[channel];
    const inbound = this.#inbound;
    if (this.#settings === undefined || datagram.length > MAX_DATAGRAM_BYTES) return;
    if (!latch.admits(from, inbound !== undefined, now)) return;

    if (isRtcp(datagram)) {
      if (channel === "rtp" && !this.#settings.rtcpMux) return;
      const bytes = inbound ? inbound.unprotectRtcp(datagram) : datagram;
      const messages = bytes && readRtcp(bytes);
      if (messages === undefined) return;
      if (latch.heard(from, now) && channel === "rtp") this.#events.moved();
      this.#events.rtcp(messages, now);
    } else if (channel === "rtp") {
      const bytes = inbound ? inbound.unprotectRtp(datagram) : datagram;
      const packet = bytes && readRtp(bytes);
      if (packet !== undefined && this.#events.rtp(packet, now) && latch.heard(from, now)) this.#events.moved();
    }
  }

  sendRtp(packet: Buffer): boolean {
    const to = this.#latches.rtp.destination;
    if (to === undefined) return false;
    const bytes = this.#outbound ? this.#outbound.protectRtp(packet) : packet;
    if (bytes !== undefined) this.#wire.send("rtp", bytes, to);
    return bytes !== undefined;
  }

  repeatRtp(packet: Buffer): void {
    const to = this.#latches.rtp.destination;
    const bytes = this.#outbound ? this.#outbound.protectRtpAgain(packet) : packet;
    if (to !== undefined && bytes !== undefined) this.#wire.send("rtp", bytes, to);
  }

  /** Reports go on during hold, except to a peer that withdrew its address (RFC 3264 §5.1, §8.4). */
  sendRtcp(packet: Buffer): void {
    if (this.#settings === undefined || (this.#settings.remote === undefined && !this.#settings.send)) return;
    const channel = this.#settings.rtcpMux ? "rtp" : "rtcp";
    const to = this.#latches[channel].destination;
    if (to === undefined) return;
    const bytes = this.#outbound ? this.#outbound.protectRtcp(packet) : packet;
    if (bytes !== undefined) this.#wire.send(channel, bytes, to);
  }

  /**
   * An SSRC to send under: `wanted`, unless this key may have encrypted under it before with indexes that we no
   * longer know. Using one index twice would reuse its keystream (RFC 3711 §9.1).
   */
  claimSsrc(wanted: number): number {
    if (this.#outbound === undefined) return wanted;
    const spent = this.#spentSsrcs;
    if (spent === undefined || spent.has(wanted) || spent.size >= MAX_SPENT_SSRCS) return randomSsrc();
    spent.add(wanted);
    return wanted;
  }

  releaseSsrc(ssrc: number): void {
    this.#outbound?.forget(ssrc);
  }
}
