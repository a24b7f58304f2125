import { type Codec, MIX_RATE, SAMPLES_PER_MS, TICK_SAMPLES } from "../codecs/codec.ts";
import { type RtpPacket, sequenceDistance, timestampDistance } from "../rtp/packet.ts";

// Every quantity here is in samples at the mix rate. `clock` counts those that the room has played.

/** Slack beyond the slowest recent packet. */
const MARGIN = TICK_SAMPLES;
/** The most jitter that is absorbed. */
const MAX_DELAY = 300 * SAMPLES_PER_MS;
/** A slow packet is remembered for this many seconds. */
const MEMORY_SECONDS = 4;
/** Timestamps that gain this much on both sequence numbers and real time have jumped. */
const JUMP = 60 * SAMPLES_PER_MS;
/** When every packet has been too late for this long, the sender has gone back in time. */
const STALE_RUN = 80 * SAMPLES_PER_MS;
const MAX_PACKET = 200 * SAMPLES_PER_MS;
const MAX_PACKETS = 64;
const MAX_LOST_IN_A_ROW = 50;

export interface BufferedPacket {
  /** Where it starts, on a timeline that runs on across wraps, jumps and changes of source. */
  readonly position: number;
  readonly duration: number;
  readonly payload: Uint8Array;
  readonly codec: Codec;
}

export interface Playing {
  readonly ssrc: number;
  readonly clockRate: number;
  readonly timestamp: number;
}

/**
 * Puts packets in order and says when each is due.
 *
 * A packet's transit is its arrival on our clock less its position. Packets are due at their position plus the
 * largest transit of the last few seconds, so the delay rises at once with jitter, falls when the jitter has
 * passed, and follows a sender whose clock drifts.
 */
export class JitterBuffer {
  readonly #packets: BufferedPacket[] = [];
  /** The largest transit in each of the last few seconds in which packets came, newest first. */
  readonly #peaks: number[] = [];
  #peakSecond = 0;
  #offset = 0;
  #takenEnd = 0;
  #staleSince: number | undefined;
  readonly #newest = { ssrc: -1, clockRate: 0, sequence: 0, timestamp: 0, position: 0, duration: 0, transit: 0 };

  get head(): BufferedPacket | undefined {
    return this.#packets[0];
  }

  /** How long ago the packet was due; negative if it is not yet. */
  lateness(packet: BufferedPacket, clock: number): number {
    return clock - packet.position - this.#offset - MARGIN;
  }

  /** Where on the sender's timeline the room is. Undefined if nothing has come for that point or shortly before. */
  playing(clock: number): Playing | undefined {
    const { ssrc, clockRate, timestamp, position } = this.#newest;
    const ahead = clock - position - this.#offset - MARGIN;
    if (clockRate === 0 || ahead > MIX_RATE) return undefined;
    return { ssrc, clockRate, timestamp: timestamp + Math.round((ahead * clockRate) / MIX_RATE) };
  }

  /** How much is missing between the last packet taken and this one. */
  gapBefore(packet: BufferedPacket): number {
    return packet.position - this.#takenEnd;
  }

  /** Says that the audio up to this packet has been made good, so that its original is no longer wanted. */
  fillGapBefore(packet: BufferedPacket): void {
    this.#takenEnd = packet.position;
  }

  take(): void {
    const packet = this.#packets.shift();
    if (packet !== undefined) this.#takenEnd = packet.position + packet.duration;
  }

  add(packet: RtpPacket, clockRate: number, codec: Codec, clock: number): void {
    const duration = codec.duration(packet.payload);
    if (duration === 0 || duration > MAX_PACKET) return;
    const newest = this.#newest;
    let position = this.#locate(packet, clockRate, clock);
    if (position === undefined) {
      position = newest.position + newest.duration;
      this.#peaks.length = 0;
    }
    this.#noteTransit(clock - position, clock);
    if (this.#isStale(position)) return;
    this.#staleSince = undefined;

    const before = this.#packets.findLastIndex((queued) => queued.position <= position);
    if (this.#packets[before]?.position === position) return;
    const buffered = { position, duration, payload: packet.payload, codec };
    if (before === this.#packets.length - 1) this.#packets.push(buffered);
    else this.#packets.splice(before + 1, 0, buffered);
    if (this.#packets.length > MAX_PACKETS) this.take();

    if (position < newest.position) return;
    newest.ssrc = packet.ssrc;
    newest.clockRate = clockRate;
    newest.sequence = packet.sequence;
    newest.timestamp = packet.timestamp;
    newest.position = position;
    newest.duration = duration;
    newest.transit = clock - position;
  }

  /** Allows a little overlap, which a sender with uneven timestamps produces. */
  #isStale(position: number): boolean {
    return position < this.#takenEnd - TICK_SAMPLES / 4;
  }

  /** Undefined if the packet's timestamp does not continue the timeline. */
  #locate({ ssrc, sequence, timestamp }: RtpPacket, clockRate: number, clock: number): number | undefined {
    const newest = this.#newest;
    if (ssrc !== newest.ssrc || clockRate !== newest.clockRate) return undefined;
    const advance = Math.round((timestampDistance(timestamp, newest.timestamp) * MIX_RATE) / clockRate);
    const position = newest.position + advance;
    const steps = sequenceDistance(sequence, newest.sequence);
    const transit = clock - position;

    if (steps > 0 && steps <= MAX_LOST_IN_A_ROW && advance <= 0) return undefined;
    const explained = (steps > 0 && steps <= MAX_LOST_IN_A_ROW ? steps : 1) * newest.duration;
    if (advance > explained + JUMP && transit < newest.transit - JUMP) return undefined;
    if (advance <= 0 && this.#isStale(position) && clock - (this.#staleSince ??= clock) >= STALE_RUN) return undefined;
    return position;
  }

  #noteTransit(transit: number, clock: number): void {
    const peaks = this.#peaks;
    if (transit > this.#offset + MAX_DELAY && peaks.length > 0 && this.#isStale(clock - transit)) return;
    if (transit < this.#offset - MAX_DELAY) peaks.length = 0;
    const second = Math.floor(clock / MIX_RATE);
    if (second !== this.#peakSecond || peaks.length === 0) {
      this.#peakSecond = second;
      if (peaks.unshift(transit) > MEMORY_SECONDS) peaks.pop();
      this.#offset = Math.max(...peaks);
    } else if (transit > (peaks[0] ?? 0)) {
      peaks[0] = transit;
      this.#offset = Math.max(this.#offset, transit);
    }
  }
}
