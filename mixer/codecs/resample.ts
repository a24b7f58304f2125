import { saturate } from "./codec.ts";

/** Coefficients on each side of the centre. With the window below: flat to 3.4 kHz, 60 dB down from 4.6 kHz. */
const WING = 14;
const KAISER_BETA = 6.3;

function besselI0(x: number): number {
  let sum = 1;
  for (let k = 1, term = 1; k < 24; k++) sum += term *= (x / (2 * k)) ** 2;
  return sum;
}

/** A half-band filter's taps at odd distances from its centre. Those at even distances are zero. */
const TAPS = Float64Array.from({ length: WING }, (_, k) => {
  const distance = 2 * k + 1;
  const window = besselI0(KAISER_BETA * Math.sqrt(1 - (distance / (2 * WING)) ** 2)) / besselI0(KAISER_BETA);
  return (window * 2 * (-1) ** k) / (Math.PI * distance);
});

/** The value midway between `samples[at]` and `samples[at + step]`, from samples `step` apart. */
function interpolate(samples: Int16Array, at: number, step: number): number {
  let sum = 0;
  for (let k = 0; k < WING; k++) {
    sum += (TAPS[k] ?? 0) * ((samples[at - k * step] ?? 0) + (samples[at + (k + 1) * step] ?? 0));
  }
  return sum;
}

/** Joins each block to the end of the one before. */
class Overlap {
  readonly #kept: number;
  #samples: Int16Array;
  #end: number;

  constructor(kept: number) {
    this.#kept = kept;
    this.#samples = new Int16Array(kept);
    this.#end = kept;
  }

  extend(block: Int16Array): Int16Array {
    this.#samples.copyWithin(0, this.#end - this.#kept, this.#end);
    this.#end = this.#kept + block.length;
    if (this.#end > this.#samples.length) {
      const grown = new Int16Array(this.#end);
      grown.set(this.#samples);
      this.#samples = grown;
    }
    this.#samples.set(block, this.#kept);
    return this.#samples;
  }
}

/** From 8 to 16 kHz. */
export class Upsampler {
  readonly #overlap = new Overlap(2 * WING - 1);

  process(block: Int16Array): Int16Array {
    const input = this.#overlap.extend(block);
    const output = new Int16Array(2 * block.length);
    for (let i = 0; i < block.length; i++) {
      output[2 * i] = input[i + WING - 1] ?? 0;
      output[2 * i + 1] = saturate(Math.round(interpolate(input, i + WING - 1, 1)));
    }
    return output;
  }
}

/** From 16 to 8 kHz, in blocks of even length. */
export class Downsampler {
  readonly #overlap = new Overlap(4 * WING - 2);

  process(block: Int16Array): Int16Array {
    const input = this.#overlap.extend(block);
    const output = new Int16Array(block.length / 2);
    for (let i = 0; i < output.length; i++) {
      const centre = 2 * i + 2 * WING - 1;
      output[i] = saturate(Math.round(((input[centre] ?? 0) + interpolate(input, centre - 1, 2)) / 2));
    }
    return output;
  }
}
