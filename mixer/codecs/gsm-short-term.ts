import { clamp } from "./codec.ts";
import { add, correlation, headroom, magnitude, multiply, multiplyRounded, peak } from "./gsm-arithmetic.ts";

const ORDER = 8;

/** How each log area ratio is quantized. */
export const RATIOS = [
  { bits: 6, slope: 20480, inverse: 13107, offset: 0 },
  { bits: 6, slope: 20480, inverse: 13107, offset: 0 },
  { bits: 5, slope: 20480, inverse: 13107, offset: 2048 },
  { bits: 5, slope: 20480, inverse: 13107, offset: -2560 },
  { bits: 4, slope: 13964, inverse: 19223, offset: 94 },
  { bits: 4, slope: 15360, inverse: 17476, offset: -1792 },
  { bits: 3, slope: 8534, inverse: 31454, offset: -341 },
  { bits: 3, slope: 9036, inverse: 29708, offset: -1144 },
] as const;

/** Over the first 40 samples of a frame, the last frame's ratios give way to this one's. */
const STRETCHES: readonly { readonly end: number; readonly blend: (old: number, next: number) => number }[] = [
  { end: 13, blend: (old, next) => (old >> 2) + (next >> 2) + (old >> 1) },
  { end: 27, blend: (old, next) => (old >> 1) + (next >> 1) },
  { end: 40, blend: (old, next) => (old >> 2) + (next >> 2) + (next >> 1) },
  { end: 160, blend: (_, next) => next },
];

/** Scaling loses the frame's low bits, and the standard goes on with what is left. */
function autocorrelation(frame: Int16Array): number[] {
  const highest = peak(frame);
  const scale = highest === 0 ? 0 : Math.max(0, 4 - headroom(highest << 16));
  const scaled = scale === 0 ? frame : frame.map((sample) => multiplyRounded(sample, 32768 >> scale));
  for (let i = 0; i < frame.length; i++) frame[i] = (scaled[i] ?? 0) << scale;
  return Array.from({ length: ORDER + 1 }, (_, lag) => 2 * correlation(scaled, scaled, -lag, lag));
}

/** By Schur's recursion. Those that would make the filter unstable stay zero. */
function reflections(lags: readonly number[]): Int16Array {
  const coefficients = new Int16Array(ORDER);
  const [energy = 0] = lags;
  if (energy === 0) return coefficients;
  const forward = Int16Array.from(lags, (value) => (value << headroom(energy)) >> 16);
  const backward = forward.slice();
  for (let stage = 0; stage < ORDER; stage++) {
    const error = forward[0] ?? 0;
    const next = forward[1] ?? 0;
    if (error < magnitude(next)) break;
    const size = next === 0 ? 0 : Math.min(32767, Math.floor((32768 * magnitude(next)) / error));
    const coefficient = next > 0 ? -size : size;
    coefficients[stage] = coefficient;
    forward[0] = add(error, multiplyRounded(next, coefficient));
    for (let m = 1; m < ORDER - stage; m++) {
      const ahead = forward[m + 1] ?? 0;
      const behind = backward[m] ?? 0;
      forward[m] = add(ahead, multiplyRounded(behind, coefficient));
      backward[m] = add(behind, multiplyRounded(ahead, coefficient));
    }
  }
  return coefficients;
}

function toRatio(reflection: number): number {
  const size = magnitude(reflection);
  return Math.sign(reflection) * (size < 22118 ? size >> 1 : size < 31130 ? size - 11059 : (size - 26112) << 2);
}

function toReflection(ratio: number): number {
  const size = magnitude(ratio);
  return Math.sign(ratio) * (size < 11059 ? size << 1 : size < 20070 ? size + 11059 : add(size >> 2, 26112));
}

/** The codes of the filter that best predicts a frame. Rounds the frame in place. */
export function analyse(frame: Int16Array): number[] {
  const coefficients = reflections(autocorrelation(frame));
  return RATIOS.map(({ bits, slope, offset }, i) => {
    const level = (multiply(slope, toRatio(coefficients[i] ?? 0)) + offset + 256) >> 9;
    return clamp(level + (1 << (bits - 1)), 0, (1 << bits) - 1);
  });
}

/** The lattice that takes the spectral envelope out of speech, or puts it back. */
export class ShortTermFilter {
  readonly #delays = new Int16Array(ORDER + 1);
  #ratios = new Int16Array(ORDER);

  copyFrom(other: ShortTermFilter): void {
    this.#delays.set(other.#delays);
    this.#ratios = other.#ratios;
  }

  whiten(frame: Int16Array, codes: readonly number[]): void {
    const delays = this.#delays;
    this.#run(frame, codes, (sample, coefficients) => {
      let forward = sample;
      let backward = sample;
      for (let i = 0; i < ORDER; i++) {
        const delayed = delays[i] ?? 0;
        const coefficient = coefficients[i] ?? 0;
        delays[i] = backward;
        backward = add(delayed, multiplyRounded(coefficient, forward));
        forward = add(forward, multiplyRounded(coefficient, delayed));
      }
      return forward;
    });
  }

  colour(frame: Int16Array, codes: readonly number[]): void {
    const delays = this.#delays;
    this.#run(frame, codes, (residual, coefficients) => {
      let sample = residual;
      for (let i = ORDER - 1; i >= 0; i--) {
        const delayed = delays[i] ?? 0;
        const coefficient = coefficients[i] ?? 0;
        sample = add(sample, -multiplyRounded(coefficient, delayed));
        delays[i + 1] = add(delayed, multiplyRounded(coefficient, sample));
      }
      return (delays[0] = sample);
    });
  }

  #run(frame: Int16Array, codes: readonly number[], step: (sample: number, coefficients: Int16Array) => number): void {
    const old = this.#ratios;
    this.#ratios = Int16Array.from(RATIOS, ({ bits, inverse, offset }, i) => {
      const level = ((codes[i] ?? 0) - (1 << (bits - 1))) << 10;
      const half = multiplyRounded(inverse, add(level, -2 * offset));
      return add(half, half);
    });
    let at = 0;
    for (const { end, blend } of STRETCHES) {
      const coefficients = this.#ratios.map((ratio, i) => toReflection(blend(old[i] ?? 0, ratio)));
      for (; at < end; at++) frame[at] = step(frame[at] ?? 0, coefficients);
    }
  }
}
