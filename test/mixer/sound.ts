import { MIX_RATE } from "../../mixer/codecs/codec.ts";

/** A sample for each index at the mix rate. */
export type Sound = (index: number) => number;

export const silence: Sound = () => 0;

export function tone(hertz: number, amplitude = 6000): Sound {
  return (index) => amplitude * Math.sin((2 * Math.PI * hertz * index) / MIX_RATE);
}

/** A voiced sound, for codecs whose concealment models speech and does badly on a pure tone. */
export function vowel(pitch: number): Sound {
  const harmonics = Array.from({ length: 20 }, (_, k) => tone((k + 1) * pitch, 4000 / (k + 1)));
  return (index) => harmonics.reduce((sum, harmonic) => sum + harmonic(index), 0);
}

/** A repeatable stream of numbers from 0 to 1. */
export function seeded(seed: number): () => number {
  let state = seed;
  return () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

export function noise(amplitude: number, seed = 1): Sound {
  const random = seeded(seed);
  return () => amplitude * (2 * random() - 1);
}

export function render(sound: Sound, length: number, from = 0): Int16Array {
  return Int16Array.from({ length }, (_, i) => Math.round(sound(from + i)));
}

/** The amplitude of one frequency, taken over windows of 40 ms so that a slip in phase does not cancel it. */
export function amplitude(samples: ArrayLike<number>, hertz: number, rate = MIX_RATE): number {
  const size = Math.min(samples.length, rate / 25);
  const windows = Math.floor(samples.length / size);
  let total = 0;
  for (let start = 0; start < windows * size; start += size) {
    let real = 0;
    let imaginary = 0;
    for (let i = 0; i < size; i++) {
      const weighted = samples[start + i]! * (1 - Math.cos((2 * Math.PI * i) / size));
      real += weighted * Math.cos((2 * Math.PI * hertz * i) / rate);
      imaginary += weighted * Math.sin((2 * Math.PI * hertz * i) / rate);
    }
    total += (2 * Math.hypot(real, imaginary)) / size;
  }
  return windows > 0 ? total / windows : 0;
}

export function rms(samples: ArrayLike<number>): number {
  return Math.sqrt(Array.from(samples).reduce((sum, sample) => sum + sample * sample, 0) / samples.length);
}

export function peak(samples: ArrayLike<number>): number {
  return Array.from(samples).reduce((most, sample) => Math.max(most, Math.abs(sample)), 0);
}

/** How many stretches of 5 ms fall below a level. */
export function dropouts(samples: readonly number[], level: number): number {
  let count = 0;
  for (let at = 0; at + 80 <= samples.length; at += 80) if (rms(samples.slice(at, at + 80)) < level) count++;
  return count;
}

/** What is left of each sample after cancelling a pure tone. A click stands out in it. */
export function residue(samples: readonly number[], hertz: number): number[] {
  const factor = 2 * Math.cos((2 * Math.PI * hertz) / MIX_RATE);
  return samples.slice(2).map((sample, i) => sample - factor * samples[i + 1]! + samples[i]!);
}
