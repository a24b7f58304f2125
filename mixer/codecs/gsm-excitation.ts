import { saturate } from "./codec.ts";
import { add, correlation, headroom, multiply, multiplyRounded, peak } from "./gsm-arithmetic.ts";

export const SUBFRAME = 40;
export const PULSES = 13;

const SHORTEST_LAG = 40;
const LONGEST_LAG = 120;
const GAIN_LIMITS = [6554, 16384, 26214];
const GAINS = [3277, 11469, 21299, 32767];
const WEIGHTS = [-134, -374, 0, 2054, 5741, 8192, 5741, 2054, 0, -374, -134];
const INVERSE_MANTISSAS = [29128, 26215, 23832, 21846, 20165, 18725, 17476, 16384];

/** The codes for 5 ms of residual: a repeat of its past, and a pulse on every third sample. */
export interface Subframe {
  readonly lag: number;
  readonly gain: number;
  readonly grid: number;
  readonly amplitude: number;
  readonly pulses: readonly number[];
}

function lowPass(error: Int16Array): Int16Array {
  const filtered = new Int16Array(SUBFRAME);
  for (let at = 0; at < SUBFRAME; at++) {
    let sum = 4096;
    for (let i = Math.max(0, at - 5); i < Math.min(SUBFRAME, at + 6); i++) {
      sum += (error[i] ?? 0) * (WEIGHTS[i - at + 5] ?? 0);
    }
    filtered[at] = saturate(sum >> 13);
  }
  return filtered;
}

function strongestGrid(samples: Int16Array): number {
  const energies = [0, 1, 2, 3].map((grid) => {
    let energy = 0;
    for (let i = 0; i < PULSES; i++) energy += ((samples[grid + 3 * i] ?? 0) >> 2) ** 2;
    return energy;
  });
  return energies.indexOf(Math.max(...energies));
}

/** An amplitude code is a small floating-point number. Pulses are scaled by its mantissa, and shifted. */
function scaleOf(amplitude: number): { readonly mantissa: number; readonly shift: number } {
  if (amplitude >= 8) return { mantissa: amplitude & 7, shift: 7 - (amplitude >> 3) };
  const missing = Math.min(4, Math.clz32(amplitude) - 28);
  return { mantissa: (((amplitude + 1) << missing) - 1) & 7, shift: 6 + missing };
}

function quantize(error: Int16Array): Pick<Subframe, "grid" | "amplitude" | "pulses"> {
  const filtered = lowPass(error);
  const grid = strongestGrid(filtered);
  const chosen = new Int16Array(PULSES).map((_, i) => filtered[grid + 3 * i] ?? 0);
  const highest = peak(chosen);
  const exponent = 32 - Math.clz32(highest >> 9);
  const amplitude = (highest >> (exponent + 5)) + 8 * exponent;
  const { mantissa, shift } = scaleOf(amplitude);
  const inverse = INVERSE_MANTISSAS[mantissa] ?? 0;
  return { grid, amplitude, pulses: Array.from(chosen, (sample) => (multiply(sample << shift, inverse) >> 12) + 4) };
}

/** The residual as a decoder rebuilds it, which is also what the encoder predicts from. */
export class Excitation {
  readonly #past = new Int16Array(LONGEST_LAG);
  #lag = SHORTEST_LAG;

  copyFrom(other: Excitation): void {
    this.#past.set(other.#past);
    this.#lag = other.#lag;
  }

  encode(residual: Int16Array): Subframe {
    const { lag, gain } = this.#match(residual);
    const predicted = this.#predict(lag, gain);
    const subframe = { lag, gain, ...quantize(residual.map((sample, i) => add(sample, -(predicted[i] ?? 0)))) };
    this.decode(subframe);
    return subframe;
  }

  /** A lag out of range can only be a transmission error, and the last one stands in for it. */
  decode({ lag, gain, grid, amplitude, pulses }: Subframe): Int16Array {
    if (lag >= SHORTEST_LAG && lag <= LONGEST_LAG) this.#lag = lag;
    const residual = this.#predict(this.#lag, gain);
    const { mantissa, shift } = scaleOf(amplitude);
    for (let i = 0; i < PULSES; i++) {
      const level = multiplyRounded(18431 + 2048 * mantissa, (2 * (pulses[i] ?? 0) - 7) << 12);
      const at = grid + 3 * i;
      residual[at] = add(residual[at] ?? 0, add(level, (1 << shift) >> 1) >> shift);
    }
    this.#past.copyWithin(0, SUBFRAME).set(residual, LONGEST_LAG - SUBFRAME);
    return residual;
  }

  #before(lag: number): Int16Array {
    return this.#past.subarray(LONGEST_LAG - lag, LONGEST_LAG - lag + SUBFRAME);
  }

  #predict(lag: number, gain: number): Int16Array {
    const factor = GAINS[gain] ?? 0;
    return this.#before(lag).map((sample) => multiplyRounded(factor, sample));
  }

  #match(residual: Int16Array): Pick<Subframe, "lag" | "gain"> {
    const highest = peak(residual);
    const scale = highest === 0 ? 6 : Math.max(0, 6 - headroom(highest << 16));
    const scaled = residual.map((sample) => sample >> scale);
    let lag = SHORTEST_LAG;
    let best = 0;
    for (let candidate = SHORTEST_LAG; candidate <= LONGEST_LAG; candidate++) {
      const likeness = correlation(scaled, this.#past, LONGEST_LAG - candidate);
      if (likeness > best) [lag, best] = [candidate, likeness];
    }
    const likeness = (2 * best) >> (6 - scale);
    const repeated = this.#before(lag).map((sample) => sample >> 3);
    const power = 2 * correlation(repeated, repeated, 0);
    if (likeness <= 0) return { lag, gain: 0 };
    if (likeness >= power) return { lag, gain: 3 };
    const normal = (value: number): number => (value << headroom(power)) >> 16;
    return { lag, gain: GAIN_LIMITS.filter((limit) => normal(likeness) > multiply(normal(power), limit)).length };
  }
}
