import { type Codec, type Decoder, meanSquare, SAMPLES_PER_MS, SILENCE_POWER, TICK_SAMPLES } from "../codecs/codec.ts";
import { shorten } from "../codecs/concealment.ts";
import type { RtpPacket } from "../rtp/packet.ts";
import { DecodeGate } from "./decode-gate.ts";
import { type BufferedPacket, JitterBuffer, type Playing } from "./jitter-buffer.ts";
import { Onset } from "./onset.ts";

/** Per tick: a fall of 46 dB a second, which carries a talker across the pauses between words. */
const LEVEL_DECAY = 0.9;
/** The mean square of a signal at -45 dBFS. Breath and the noise of a room are mixed, but stay below it. */
const SPEECH_POWER = 184 ** 2;
const MAX_CONCEALED = 120 * SAMPLES_PER_MS;
/** Delay is left alone while someone speaks, unless there is this much too much. */
const TOLERATED_LATENESS = 2 * TICK_SAMPLES;
const SHORTEN_INTERVAL = 60 * SAMPLES_PER_MS;
/** Packets later than this are dropped, as after a stall in the network. */
const MAX_LATENESS = 200 * SAMPLES_PER_MS;

/** One caller's packets, turned into a steady tick of samples. Its clock counts the samples that it has given. */
export class Voice {
  /** The latest tick. It is meaningful only while `audible`. */
  readonly samples = new Int16Array(TICK_SAMPLES);
  audible = false;
  /** Mean square, rising at once and falling slowly. */
  level = 0;
  /** Whether the room is mixing this voice, which then is always decoded. */
  seated = false;

  #buffer = new JitterBuffer();
  readonly #gate = new DecodeGate();
  readonly #onset = new Onset();
  #clock = 0;
  #codec: Codec | undefined;
  #decoder: Decoder | undefined;
  /** The stretch being played, of which `remaining` samples are left. Undefined stands for silence. */
  #stretch: Int16Array | undefined;
  #remaining = 0;
  #speaking = false;
  #power = 0;
  #concealed = MAX_CONCEALED;
  #shortenAt = 0;
  #skipped: BufferedPacket | undefined;

  /** Loud enough to be speech in the latest tick. */
  get sounding(): boolean {
    return this.#power >= SPEECH_POWER;
  }

  /** The same, but it lasts through the pauses between words. */
  get talking(): boolean {
    return this.level >= SPEECH_POWER;
  }

  /** The caller has just begun to speak. */
  get opening(): boolean {
    return this.#onset.opening;
  }

  get playing(): Playing | undefined {
    return this.#buffer.playing(this.#clock);
  }

  receive(packet: RtpPacket, clockRate: number, codec: Codec): void {
    this.#buffer.add(packet, clockRate, codec, this.#clock);
  }

  /** `unknownProbe` is passed to the decode gate. */
  tick(unknownProbe: number): void {
    this.audible = false;
    for (let filled = 0; filled < TICK_SAMPLES;) {
      if (this.#remaining === 0) this.#refill(this.#clock + filled, unknownProbe);
      const count = Math.min(this.#remaining, TICK_SAMPLES - filled);
      const stretch = this.#stretch;
      if (stretch !== undefined) {
        const { samples } = this;
        if (!this.audible && count < TICK_SAMPLES) samples.fill(0);
        const from = stretch.length - this.#remaining;
        for (let i = 0; i < count; i++) samples[filled + i] = stretch[from + i] ?? 0;
        this.audible = true;
      }
      this.#remaining -= count;
      filled += count;
    }
    this.#clock += TICK_SAMPLES;
    const power = this.audible ? meanSquare(this.samples) : 0;
    this.#power = power;
    this.#onset.tick(this.audible ? power : undefined);
    this.#speaking = power >= SILENCE_POWER;
    this.level = Math.max(power, this.level < 1 ? 0 : this.level * LEVEL_DECAY);
  }

  /** Drops all that has come and not been heard, and lets nothing of it be concealed or echoed later. */
  discard(): void {
    this.close();
    this.#buffer = new JitterBuffer();
    this.#decoder = this.#stretch = this.#skipped = undefined;
    this.#concealed = MAX_CONCEALED;
    this.level = 0;
  }

  close(): void {
    this.#decoder?.close?.();
  }

  #refill(clock: number, unknownProbe: number): void {
    const buffer = this.#buffer;
    while (buffer.head !== undefined && buffer.lateness(buffer.head, clock) > MAX_LATENESS) buffer.take();
    const packet = buffer.head;
    if (packet === undefined) return this.#conceal();

    const lateness = buffer.lateness(packet, clock);
    const gap = buffer.gapBefore(packet);
    // Waiting for a larger delay would tear a hole in speech, so that is left for a pause or a real shortfall.
    if (lateness >= 0 || (gap <= 0 && this.#speaking)) {
      buffer.take();
      this.#play(packet, lateness, clock, unknownProbe);
    } else if (!(gap > 0 && -lateness <= packet.duration && this.#recover(packet))) {
      this.#conceal();
    }
  }

  #play(packet: BufferedPacket, lateness: number, clock: number, unknownProbe: number): void {
    const activity = packet.codec.activity(packet.payload);
    if (activity === "silent") this.#onset.silent();
    const wanted = this.#gate.admits(activity, packet.payload.length, clock, unknownProbe) || this.seated;
    let samples = wanted ? this.#decode(packet) : undefined;
    this.#skipped = wanted ? undefined : packet;
    if (wanted && samples === undefined) return this.#conceal();
    this.#concealed = wanted ? 0 : MAX_CONCEALED;

    let length = samples?.length ?? packet.duration;
    if (lateness >= TICK_SAMPLES && (samples === undefined || meanSquare(samples) < SILENCE_POWER)) {
      length -= Math.min(length, lateness - (lateness % TICK_SAMPLES));
    } else if (samples !== undefined && lateness >= TOLERATED_LATENESS && clock >= this.#shortenAt) {
      this.#shortenAt = clock + SHORTEN_INTERVAL;
      samples = shorten(samples, lateness);
      length = samples.length;
    }
    this.#stretch = samples;
    this.#remaining = length;
  }

  #decode({ codec, payload }: BufferedPacket): Int16Array | undefined {
    if (codec !== this.#codec || this.#decoder === undefined) {
      this.#decoder?.close?.();
      this.#decoder = codec.decoder();
      this.#codec = codec;
    }
    // A decoder that slept has lost its state, and would garble a first syllable without the packet before it.
    if (this.#skipped?.codec === codec) this.#decoder.decode(this.#skipped.payload);
    return this.#decoder.decode(payload);
  }

  #recover(next: BufferedPacket): boolean {
    if (next.codec !== this.#codec || this.#concealed >= MAX_CONCEALED) return false;
    const samples = this.#decoder?.recover?.(next.payload);
    if (samples === undefined) return false;
    this.#buffer.fillGapBefore(next);
    this.#stretch = samples;
    this.#remaining = samples.length;
    return true;
  }

  #conceal(): void {
    this.#stretch = this.#concealed < MAX_CONCEALED ? this.#decoder?.conceal() : undefined;
    this.#remaining = TICK_SAMPLES;
    this.#concealed = Math.min(MAX_CONCEALED, this.#concealed + TICK_SAMPLES);
  }
}
