import { clamp, saturate } from "./codec.ts";

/** 2048 times two to the power of each 32nd, for turning a logarithmic scale factor into a step size. */
const ANTILOG = Int16Array.from({ length: 32 }, (_, i) => Math.round(2048 * 2 ** (i / 32)));
const ZEROS = 6;

/** What sets the two sub-bands of ITU-T G.722 apart. Both tables are indexed by the code that drives adaptation. */
export interface BandLaw {
  /** The inverse quantizer's outputs, for a step size of 32768. */
  readonly levels: Int16Array;
  /** How each code moves the logarithmic scale factor. */
  readonly scaleSteps: Int16Array;
  readonly maxScale: number;
  readonly scaleShift: number;
}

export function nextScale(law: BandLaw, scale: number, code: number): number {
  return clamp(((scale * 127) >> 7) + (law.scaleSteps[code] ?? 0), 0, law.maxScale);
}

export function stepSize(law: BandLaw, scale: number): number {
  const mantissa = ANTILOG[(scale >> 6) & 31] ?? 0;
  const shift = law.scaleShift - (scale >> 11);
  return (shift < 0 ? mantissa << -shift : mantissa >> shift) << 2;
}

/** The adaptive quantizer scale and the two-pole, six-zero predictor of one sub-band. Encoder and decoder run alike. */
export class Band {
  prediction = 0;
  step: number;
  readonly #law: BandLaw;
  readonly #zeroWeights = new Int32Array(ZEROS);
  readonly #differences = new Int32Array(ZEROS);
  #scale = 0;
  #zeroPrediction = 0;
  #pole1 = 0;
  #pole2 = 0;
  #partial1 = 0;
  #partial2 = 0;
  #reconstructed = 0;

  constructor(law: BandLaw) {
    this.#law = law;
    this.step = stepSize(law, 0);
  }

  copyFrom(other: Band): void {
    this.prediction = other.prediction;
    this.step = other.step;
    this.#zeroWeights.set(other.#zeroWeights);
    this.#differences.set(other.#differences);
    this.#scale = other.#scale;
    this.#zeroPrediction = other.#zeroPrediction;
    this.#pole1 = other.#pole1;
    this.#pole2 = other.#pole2;
    this.#partial1 = other.#partial1;
    this.#partial2 = other.#partial2;
    this.#reconstructed = other.#reconstructed;
  }

  adapt(code: number): void {
    const difference = (this.step * (this.#law.levels[code] ?? 0)) >> 15;
    this.#scale = nextScale(this.#law, this.#scale, code);
    this.step = stepSize(this.#law, this.#scale);

    const reconstructed = saturate(2 * (this.prediction + difference));
    this.#adaptPoles(this.#zeroPrediction + difference);
    this.#adaptZeros(difference);
    const polePrediction = ((this.#pole1 * reconstructed) >> 15) + ((this.#pole2 * this.#reconstructed) >> 15);
    this.#reconstructed = reconstructed;
    this.prediction = saturate(polePrediction + this.#zeroPrediction);
  }

  #adaptPoles(partial: number): void {
    const sign1 = (partial ^ this.#partial1) < 0 ? -1 : 1;
    const sign2 = (partial ^ this.#partial2) < 0 ? -1 : 1;
    this.#partial2 = this.#partial1;
    this.#partial1 = partial;
    const coupling = Math.imul(-sign1, clamp(this.#pole1, -8191, 8191)) >> 5;
    this.#pole2 = clamp(coupling + 128 * sign2 + ((this.#pole2 * 127) >> 7), -12288, 12288);
    const stable = 15360 - this.#pole2;
    this.#pole1 = clamp(192 * sign1 + ((this.#pole1 * 255) >> 8), -stable, stable);
  }

  #adaptZeros(difference: number): void {
    const gain = difference === 0 ? 0 : 128;
    let sum = 0;
    let newer = difference;
    for (let k = 0; k < ZEROS; k++) {
      const older = this.#differences[k] ?? 0;
      const weight = (((this.#zeroWeights[k] ?? 0) * 255) >> 8) + ((older ^ difference) < 0 ? 0 - gain : gain);
      this.#zeroWeights[k] = weight;
      this.#differences[k] = newer;
      sum += Math.imul(2 * newer, weight) >> 15;
      newer = older;
    }
    this.#zeroPrediction = sum;
  }
}
