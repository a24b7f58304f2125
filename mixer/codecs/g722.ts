import { type Activity, clamp, type Codec, type Encoder, saturate } from "./codec.ts";
import { Concealer } from "./concealment.ts";
import { Band, type BandLaw, nextScale, stepSize } from "./g722-band.ts";

// The constants of ITU-T G.722 at 64 kbit/s: six bits a sample for the lower sub-band, two for the higher.
const LOW_4_BIT = [20456, 12896, 8968, 6288, 4240, 2584, 1200];
const LOW_SCALE_STEPS = [3042, 1198, 538, 334, 172, 58, -30];
const LOW_6_BIT = [
  24808, 21904, 19008, 16704, 14984, 13512, 12280, 11192, 10232, 9360, 8576, 7856, 7192, 6576, 6000, 5456, 4944, 4464,
  4008, 3576, 3168, 2776, 2400, 2032, 1688, 1360, 1040, 728,
];
const LOW_LEVELS = Int16Array.of(-136, -136, -136, -136, ...negated(LOW_6_BIT), ...LOW_6_BIT, 432, 136, -432, -136);
const LOW_THRESHOLDS = Int16Array.from([
  35, 72, 110, 150, 190, 233, 276, 323, 370, 422, 473, 530, 587, 650, 714, 786, 858, 940, 1023, 1121, 1219, 1339, 1458,
  1612, 1765, 1980, 2195, 2557, 2919,
]);
const HIGH_THRESHOLD = 564;
const QMF = Int16Array.of(3, -11, 12, 32, -210, 951, 3876, -805, 362, -156, 53, -11);

const LOW: BandLaw = {
  levels: Int16Array.of(0, ...negated(LOW_4_BIT), ...LOW_4_BIT, 0),
  scaleSteps: Int16Array.of(-60, ...LOW_SCALE_STEPS, ...LOW_SCALE_STEPS, -60),
  maxScale: 18432,
  scaleShift: 8,
};
const HIGH: BandLaw = {
  levels: Int16Array.of(-7408, -1616, 7408, 1616),
  scaleSteps: Int16Array.of(798, -214, 798, -214),
  maxScale: 22528,
  scaleShift: 10,
};

/** The step size that noise at the silence threshold drives the lower band to. */
const QUIET_STEP = 96;

function negated(values: readonly number[]): number[] {
  return values.map((value) => -value);
}

/** The 24-tap quadrature mirror filter, as two phases of twelve. */
class MirrorFilter {
  even = 0;
  odd = 0;
  /** Each pair is stored twice, so that the last twelve always lie in a row. */
  readonly #pairs = new Int32Array(4 * QMF.length);
  #at = 0;

  copyFrom(other: MirrorFilter): void {
    this.#pairs.set(other.#pairs);
    this.#at = other.#at;
  }

  push(first: number, second: number): void {
    const pairs = this.#pairs;
    const span = 2 * QMF.length;
    pairs[this.#at] = pairs[this.#at + span] = first;
    pairs[this.#at + 1] = pairs[this.#at + span + 1] = second;
    const at = (this.#at = (this.#at + 2) % span);
    let even = 0;
    let odd = 0;
    for (let k = 0; k < QMF.length; k++) {
      even += Math.imul(pairs[at + 2 * k] ?? 0, QMF[k] ?? 0);
      odd += Math.imul(pairs[at + 2 * k + 1] ?? 0, QMF[QMF.length - 1 - k] ?? 0);
    }
    this.even = even;
    this.odd = odd;
  }
}

function quantizeLow(difference: number, step: number): number {
  const magnitude = difference < 0 ? ~difference : difference;
  let interval = 0;
  while (interval < LOW_THRESHOLDS.length && magnitude >= ((LOW_THRESHOLDS[interval] ?? 0) * step) >> 12) interval++;
  if (difference >= 0) return 61 - interval;
  return interval < 2 ? 63 - interval : 33 - interval;
}

function quantizeHigh(difference: number, step: number): number {
  const magnitude = difference < 0 ? ~difference : difference;
  return (difference < 0 ? 0 : 2) + (magnitude < (HIGH_THRESHOLD * step) >> 12 ? 1 : 0);
}

export class G722Encoder implements Encoder {
  readonly #filter = new MirrorFilter();
  readonly #low = new Band(LOW);
  readonly #high = new Band(HIGH);

  encode(samples: Int16Array): Uint8Array {
    const filter = this.#filter;
    const payload = Buffer.allocUnsafe(samples.length / 2);
    for (let i = 0; i < payload.length; i++) {
      filter.push(samples[2 * i] ?? 0, samples[2 * i + 1] ?? 0);
      const low = quantizeLow(saturate(((filter.odd + filter.even) >> 14) - this.#low.prediction), this.#low.step);
      const high = quantizeHigh(saturate(((filter.odd - filter.even) >> 14) - this.#high.prediction), this.#high.step);
      this.#low.adapt(low >> 2);
      this.#high.adapt(high);
      payload[i] = (high << 6) | low;
    }
    return payload;
  }

  copy(): G722Encoder {
    const copy = new G722Encoder();
    copy.#filter.copyFrom(this.#filter);
    copy.#low.copyFrom(this.#low);
    copy.#high.copyFrom(this.#high);
    return copy;
  }
}

function reconstruct(band: Band, level: number): number {
  return clamp(band.prediction + ((band.step * level) >> 15), -16384, 16383);
}

export class G722Decoder {
  readonly #filter = new MirrorFilter();
  readonly #low = new Band(LOW);
  readonly #high = new Band(HIGH);

  decode(payload: Uint8Array): Int16Array {
    const samples = new Int16Array(2 * payload.length);
    for (let i = 0; i < payload.length; i++) {
      const code = payload[i] ?? 0;
      const low = reconstruct(this.#low, LOW_LEVELS[code & 0x3f] ?? 0);
      const high = reconstruct(this.#high, HIGH.levels[code >> 6] ?? 0);
      this.#low.adapt((code & 0x3f) >> 2);
      this.#high.adapt(code >> 6);
      this.#filter.push(low + high, low - high);
      samples[2 * i] = saturate(this.#filter.odd >> 11);
      samples[2 * i + 1] = saturate(this.#filter.even >> 11);
    }
    return samples;
  }
}

/** The step size follows the level and depends on the codes alone, so it can be read without the predictor. */
function activity(payload: Uint8Array): Activity {
  let scale = 0;
  let highest = 0;
  for (let i = 0; i < payload.length; i++) {
    scale = nextScale(LOW, scale, ((payload[i] ?? 0) & 0x3f) >> 2);
    if (scale > highest) highest = scale;
  }
  return stepSize(LOW, highest) < QUIET_STEP ? "quiet" : "active";
}

export const G722: Codec = {
  repeatsSilence: false,
  switchesInPauses: true,
  duration: (payload) => 2 * payload.length,
  activity,
  decoder() {
    const decoder = new G722Decoder();
    const concealer = new Concealer();
    return { decode: (payload) => concealer.pass(decoder.decode(payload)), conceal: () => concealer.conceal() };
  },
  encoder: () => new G722Encoder(),
  variant: () => "G722",
};
