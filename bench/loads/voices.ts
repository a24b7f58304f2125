// What callers say, coded ahead, and how to tell who is in what they hear.
import { Application, createDecoder, createEncoder } from "libopus-wasm";
import { MU_LAW } from "../../mixer/codecs/g711.ts";

export type Codec = "opus" | "PCMU";
/** A sample for each moment, in seconds. */
export type Sound = (seconds: number) => number;

export const PACKET_MS = 20;
export const LOOP_PACKETS = 100;
export const PAYLOAD_TYPES: Readonly<Record<Codec, number>> = { opus: 111, PCMU: 0 };
export const CLOCK_RATES: Readonly<Record<Codec, number>> = { opus: 48000, PCMU: 8000 };
/** It holds every pitch. */
export const DECODED_RATE = 8000;
/** The peak of what every microphone picks up, about -65 dBFS. */
const NOISE = 30;

/** A vowel-like sound that swells four times a second. */
export function vowel(pitch: number): Sound {
  return (seconds) => {
    const phase = 2 * Math.PI * pitch * seconds;
    const swell = 0.7 + 0.3 * Math.sin(2 * Math.PI * 4 * seconds);
    return swell * (4000 * Math.sin(phase) + 1500 * Math.sin(2 * phase) + 700 * Math.sin(4 * phase));
  };
}

/** The sound over a microphone's noise, as payloads that may be sent again and again. */
export async function encodeLoop(codec: Codec, sound: Sound = () => 0): Promise<Uint8Array[]> {
  const rate = CLOCK_RATES[codec];
  const length = (rate * PACKET_MS) / 1000;
  const frames = Array.from({ length: LOOP_PACKETS }, (_, frame) =>
    Int16Array.from({ length }, (_, i) => NOISE * (2 * Math.random() - 1) + sound((frame * length + i) / rate)),
  );
  if (codec === "PCMU") return frames.map((frame) => Uint8Array.from(frame, (x) => MU_LAW.compress(x)));
  const encoder = await createEncoder({ channels: 1, application: Application.Voip, bitrate: 32000 });
  // The first pass settles the encoder, so that the second joins up with itself.
  encoder.encodeFrames(frames);
  const payloads = encoder.encodeFrames(frames);
  encoder.free();
  return payloads;
}

export async function decode(codec: Codec, payloads: readonly Uint8Array[]): Promise<Int16Array[]> {
  if (codec === "PCMU") return payloads.map((payload) => Int16Array.from(payload, (code) => MU_LAW.expand(code)));
  const decoder = await createDecoder({ sampleRate: DECODED_RATE, channels: 1 });
  const frames = decoder.decodeFrames(payloads);
  decoder.free();
  return frames;
}

/** The median over the packets, so that a few concealed ones do not decide it. */
export function amplitude(frames: readonly Int16Array[], hertz: number): number {
  const amplitudes = frames.map((frame) => {
    let real = 0;
    let imaginary = 0;
    frame.forEach((sample, i) => {
      const windowed = sample * (1 - Math.cos((2 * Math.PI * i) / frame.length));
      real += windowed * Math.cos((2 * Math.PI * hertz * i) / DECODED_RATE);
      imaginary += windowed * Math.sin((2 * Math.PI * hertz * i) / DECODED_RATE);
    });
    return (2 * Math.hypot(real, imaginary)) / frame.length;
  });
  return amplitudes.sort((a, b) => a - b)[amplitudes.length >> 1] ?? 0;
}
