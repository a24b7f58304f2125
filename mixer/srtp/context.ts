import type { SrtpSuite } from "../control.ts";
import { payloadOffset, sequenceDistance } from "../rtp/packet.ts";
import { ReplayList } from "./replay-list.ts";
import { transformFor } from "./suites.ts";
import { RTCP_ENCRYPTED, type Transform } from "./transform.ts";

const CYCLE = 0x10000;
const MAX_RECEIVED_SSRCS = 64;
/** How far a peer's rollover counter may have run on since it was stored: three hours of audio. */
const MAX_MISSED_ROLLOVERS = 8;
/** RFC 3711 §3.3.2. */
const REPLAY_WINDOW = 64;

/** The packet indexes of one SSRC. */
class Indexes {
  readonly used = new ReplayList();
  latest = 0;
  highest = 0;

  /** The index with this sequence number that is closest to the latest (RFC 3711 §3.3.1). It may be negative. */
  estimate(sequence: number): number {
    return this.latest + sequenceDistance(sequence, this.latest % CYCLE);
  }

  use(index: number): void {
    this.used.add(index);
    this.latest = index;
    if (index > this.highest) this.highest = index;
  }
}

/** Protects what we send. With a malformed key nothing is sent at all. */
export class SrtpSender {
  readonly #transform: Transform | undefined;
  readonly #sources = new Map<number, Indexes>();
  /** One counter for every SSRC: each still sees it rise, and none sees a value twice. */
  #rtcpIndex = 0;

  constructor(suite: SrtpSuite, keyAndSalt: string) {
    this.#transform = transformFor(suite, keyAndSalt);
  }

  /** Refuses an index that it has used, since that would reuse a keystream (RFC 3711 §9.1). */
  protectRtp(packet: Buffer): Buffer | undefined {
    const start = payloadOffset(packet);
    if (start === undefined) return undefined;
    const ssrc = packet.readUInt32BE(8);
    const sequence = packet.readUInt16BE(2);
    let indexes = this.#sources.get(ssrc);
    const index = indexes?.estimate(sequence) ?? sequence;
    if (indexes === undefined) this.#sources.set(ssrc, (indexes = new Indexes()));
    if (index < 0 || indexes.used.has(index)) return undefined;
    indexes.use(index);
    return this.#transform?.sealRtp(packet, start, index);
  }

  /** For the very bytes that `protectRtp` was given, which come out as they did then and so reveal nothing new. */
  protectRtpAgain(packet: Buffer): Buffer | undefined {
    const start = payloadOffset(packet);
    if (start === undefined) return undefined;
    const index = this.#sources.get(packet.readUInt32BE(8))?.estimate(packet.readUInt16BE(2)) ?? -1;
    return index < 0 ? undefined : this.#transform?.sealRtp(packet, start, index);
  }

  protectRtcp(packet: Buffer): Buffer | undefined {
    return this.#rtcpIndex < RTCP_ENCRYPTED ? this.#transform?.sealRtcp(packet, this.#rtcpIndex++) : undefined;
  }

  /** The caller must never send under this SSRC again. */
  forget(ssrc: number): void {
    this.#sources.delete(ssrc);
  }
}

/** Authenticates and decrypts what we receive, each packet once. With a malformed key nothing passes. */
export class SrtpReceiver {
  readonly #transform: Transform | undefined;
  readonly #rtp = new Map<number, Indexes>();
  readonly #rtcp = new Map<number, Indexes>();
  readonly #inherited: boolean;
  #rollover: number;

  /**
   * `rollover` is where the peer's counter stood under an earlier key or in an earlier process. An `inherited` key was
   * in use there, with indexes that we do not know, so all that lie well behind the peer's count as used.
   */
  constructor(suite: SrtpSuite, keyAndSalt: string, rollover = 0, inherited = false) {
    this.#inherited = inherited;
    this.#transform = transformFor(suite, keyAndSalt);
    this.#rollover = rollover;
  }

  get rollover(): number {
    return this.#rollover;
  }

  unprotectRtp(sealed: Buffer): Buffer | undefined {
    const start = payloadOffset(sealed);
    if (start === undefined) return undefined;
    const ssrc = sealed.readUInt32BE(8);
    const known = this.#rtp.get(ssrc);
    for (const index of this.#candidates(known, sealed.readUInt16BE(2))) {
      if (index < 0 || (known && this.#isReplay(known, index))) continue;
      const packet = this.#transform?.openRtp(sealed, start, index);
      if (packet === undefined) continue;
      (known ?? admit(this.#rtp, ssrc)).use(index);
      this.#rollover = Math.floor(index / CYCLE);
      return packet;
    }
    return undefined;
  }

  unprotectRtcp(sealed: Buffer): Buffer | undefined {
    const opened = this.#transform?.openRtcp(sealed);
    if (opened === undefined) return undefined;
    const ssrc = sealed.readUInt32BE(4);
    const indexes = this.#rtcp.get(ssrc) ?? admit(this.#rtcp, ssrc);
    if (this.#isReplay(indexes, opened.index)) return undefined;
    indexes.use(opened.index);
    return opened.packet;
  }

  #isReplay({ used, highest }: Indexes, index: number): boolean {
    return used.has(index) || (this.#inherited && index <= highest - REPLAY_WINDOW);
  }

  /** Likeliest first. After a jump in sequence numbers, a sender may or may not have counted a rollover. */
  #candidates(known: Indexes | undefined, sequence: number): number[] {
    const likeliest = known?.estimate(sequence) ?? sequence;
    const sameCycle = (known ? Math.floor(known.latest / CYCLE) : this.#rollover) * CYCLE + sequence;
    if (this.#inherited && known === undefined) {
      const since = Array.from({ length: MAX_MISSED_ROLLOVERS + 1 }, (_, missed) => sameCycle + missed * CYCLE);
      return this.#rollover === 0 ? since : [...since, sequence];
    }
    if (likeliest === sameCycle) return [likeliest, sameCycle + CYCLE];
    return likeliest > sameCycle ? [likeliest, sameCycle] : [likeliest, sameCycle, sameCycle + CYCLE];
  }
}

/** Called only for authenticated packets, so a stranger cannot push a source out. */
function admit(sources: Map<number, Indexes>, ssrc: number): Indexes {
  for (const oldest of sources.keys()) {
    if (sources.size < MAX_RECEIVED_SSRCS) break;
    sources.delete(oldest);
  }
  const indexes = new Indexes();
  sources.set(ssrc, indexes);
  return indexes;
}
