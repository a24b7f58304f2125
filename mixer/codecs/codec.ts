import type { PayloadFormat } from "../control.ts";
import { TICK_MS } from "../rtp/leg.ts";

/** Every decoder gives, and every encoder takes, mono 16-bit samples at this rate. */
export const MIX_RATE = 16000;
export const SAMPLES_PER_MS = MIX_RATE / 1000;
export const TICK_SAMPLES = TICK_MS * SAMPLES_PER_MS;
/** The mean square of a signal at -61 dBFS. Below it, a caller counts as silent. */
export const SILENCE_POWER = 30 ** 2;

/**
 * What a payload reveals without being decoded. `silent` is certain. `quiet` is the word of the sender's encoder,
 * which may take a steady sound for noise. `unknown` says nothing.
 */
export type Activity = "silent" | "quiet" | "unknown" | "active";

export interface Decoder {
  /** Undefined if the payload is corrupt. */
  decode(payload: Uint8Array): Int16Array | undefined;
  /** One tick's stand-in for audio that has not come. */
  conceal(): Int16Array;
  /** The audio just before `next`, if `next` carries a copy of it. */
  recover?(next: Uint8Array): Int16Array | undefined;
  close?(): void;
}

export interface Encoder {
  /** Undefined if the encoder is not ready yet. */
  encode(samples: Int16Array): Uint8Array | undefined;
  /** An encoder in the very same state, where that is possible and matters. */
  copy?(): Encoder;
  close?(): void;
}

export interface Codec {
  /** Whether a decoder given one payload of silence again and again stays in step with the idle encoder. */
  readonly repeatsSilence: boolean;
  /** Whether a decoder that is passed from one encoder to another in mid-word is heard to stumble. */
  readonly switchesInPauses?: boolean;
  /** The payload's length in samples at the mix rate; zero if it is malformed. */
  duration(payload: Uint8Array): number;
  activity(payload: Uint8Array): Activity;
  decoder(): Decoder;
  encoder(format: PayloadFormat): Encoder;
  /** Equal for formats whose receivers can share an encoder. */
  variant(format: PayloadFormat): string;
}

export function clamp(value: number, low: number, high: number): number {
  return value < low ? low : value > high ? high : value;
}

export function saturate(sample: number): number {
  return clamp(sample, -32768, 32767);
}

export function meanSquare(samples: Int16Array): number {
  let sum = 0;
  for (let i = 0; i < samples.length; i++) {
    const sample = samples[i] ?? 0;
    sum += sample * sample;
  }
  return sum / samples.length;
}
