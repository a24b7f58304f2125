import { open } from "node:fs/promises";
import { TONE_AMPLITUDE, type Recording } from "./tones.ts";

export const HEADER_BYTES = 44;
/** The longest call: baresip hangs up when its file ends. */
const TONE_SECONDS = 120;

/** A 16-bit WAV file that a phone is still writing, so the lengths in its header mean nothing yet. */
export interface GrowingWav {
  readonly path: string;
  readonly sampleRate: number;
  readonly channels: number;
}

export function toneWav(hertz: number, sampleRate: number): Buffer {
  const count = sampleRate * TONE_SECONDS;
  const wav = Buffer.alloc(HEADER_BYTES + 2 * count);
  wav.write("RIFF", 0);
  wav.writeUInt32LE(wav.length - 8, 4);
  wav.write("WAVEfmt ", 8);
  wav.writeUInt32LE(16, 16);
  wav.writeUInt16LE(1, 20); // PCM
  wav.writeUInt16LE(1, 22); // mono
  wav.writeUInt32LE(sampleRate, 24);
  wav.writeUInt32LE(2 * sampleRate, 28);
  wav.writeUInt16LE(2, 32);
  wav.writeUInt16LE(16, 34);
  wav.write("data", 36);
  wav.writeUInt32LE(2 * count, 40);
  for (let i = 0; i < count; i++) {
    const sample = TONE_AMPLITUDE * Math.sin((2 * Math.PI * hertz * i) / sampleRate);
    wav.writeInt16LE(Math.round(32_767 * sample), HEADER_BYTES + 2 * i);
  }
  return wav;
}

/** The first channel of the last `seconds` written so far, and how many seconds the file has in all. */
export async function readEnd(
  { path, sampleRate, channels }: GrowingWav,
  seconds: number,
): Promise<Recording & { readonly total: number }> {
  const file = await open(path);
  try {
    const frameBytes = 2 * channels;
    const frames = Math.max(0, Math.floor(((await file.stat()).size - HEADER_BYTES) / frameBytes));
    const count = Math.min(frames, Math.round(seconds * sampleRate));
    const data = Buffer.alloc(count * frameBytes);
    await file.read(data, 0, data.length, HEADER_BYTES + (frames - count) * frameBytes);
    const samples = Float32Array.from({ length: count }, (_, i) => data.readInt16LE(i * frameBytes) / 32_768);
    return { sampleRate, samples, total: frames / sampleRate };
  } finally {
    await file.close();
  }
}
