import type { Activity, Codec, Encoder } from "./codec.ts";
import { Concealer } from "./concealment.ts";
import { add, multiplyRounded } from "./gsm-arithmetic.ts";
import { Excitation, SUBFRAME } from "./gsm-excitation.ts";
import { FRAME_BYTES, FRAME_SAMPLES, frameCount, readFrame, writeFrame } from "./gsm-frame.ts";
import { analyse, ShortTermFilter } from "./gsm-short-term.ts";
import { Downsampler, Upsampler } from "./resample.ts";

const OFFSET_POLE = 32735;
const EMPHASIS = 28180;

/** GSM 06.10 full rate, at 8 kHz. */
export class GsmEncoder {
  readonly #filter = new ShortTermFilter();
  readonly #excitation = new Excitation();
  #lastInput = 0;
  /** With 15 bits of fraction. */
  #centred = 0;

  /** Takes whole frames. */
  encode(samples: Int16Array): Uint8Array {
    const count = Math.floor(samples.length / FRAME_SAMPLES);
    const payload = new Uint8Array(count * FRAME_BYTES);
    for (let index = 0; index < count; index++) {
      const frame = samples.subarray(index * FRAME_SAMPLES, (index + 1) * FRAME_SAMPLES).map((x) => this.#condition(x));
      const ratios = analyse(frame);
      this.#filter.whiten(frame, ratios);
      const subframes = [0, 1, 2, 3].map((i) =>
        this.#excitation.encode(frame.subarray(i * SUBFRAME, (i + 1) * SUBFRAME)),
      );
      writeFrame({ ratios, subframes }, payload, index);
    }
    return payload;
  }

  copy(): GsmEncoder {
    const copy = new GsmEncoder();
    copy.#filter.copyFrom(this.#filter);
    copy.#excitation.copyFrom(this.#excitation);
    copy.#lastInput = this.#lastInput;
    copy.#centred = this.#centred;
    return copy;
  }

  /** Keeps 13 bits, removes any offset, and lifts the treble. */
  #condition(sample: number): number {
    const input = (sample >> 3) << 2;
    const before = this.#centred;
    const decayed = (before >> 15) * OFFSET_POLE + multiplyRounded(before & 0x7fff, OFFSET_POLE);
    this.#centred = (input - this.#lastInput) * 32768 + decayed;
    this.#lastInput = input;
    return add((this.#centred + 16384) >> 15, multiplyRounded((before + 16384) >> 15, -EMPHASIS));
  }
}

export class GsmDecoder {
  readonly #filter = new ShortTermFilter();
  readonly #excitation = new Excitation();
  #last = 0;

  /** Undefined if the payload is malformed. */
  decode(payload: Uint8Array): Int16Array | undefined {
    const count = frameCount(payload);
    if (count === 0) return undefined;
    const samples = new Int16Array(count * FRAME_SAMPLES);
    for (let index = 0; index < count; index++) {
      const { ratios, subframes } = readFrame(payload, index);
      const frame = samples.subarray(index * FRAME_SAMPLES, (index + 1) * FRAME_SAMPLES);
      subframes.forEach((subframe, i) => frame.set(this.#excitation.decode(subframe), i * SUBFRAME));
      this.#filter.colour(frame, ratios);
    }
    for (let i = 0; i < samples.length; i++) {
      this.#last = add(samples[i] ?? 0, multiplyRounded(this.#last, EMPHASIS));
      samples[i] = add(this.#last, this.#last) & ~7;
    }
    return samples;
  }
}

/** Pulses carry only what the filters did not predict, so a soft, steady sound can pass for quiet. */
function activity(payload: Uint8Array): Activity {
  for (let index = frameCount(payload) - 1; index >= 0; index--) {
    if (readFrame(payload, index).subframes.some(({ amplitude }) => amplitude > 0)) return "active";
  }
  return "quiet";
}

/** `recent` is the input that came last, which is all that the downsampler remembers. */
function wideband(encoder: GsmEncoder, recent = new Int16Array(FRAME_SAMPLES)): Encoder {
  const downsampler = new Downsampler();
  downsampler.process(recent);
  return {
    encode(samples) {
      recent.set(samples.subarray(-recent.length));
      return encoder.encode(downsampler.process(samples));
    },
    copy: () => wideband(encoder.copy(), recent.slice()),
  };
}

export const GSM: Codec = {
  repeatsSilence: true,
  duration: (payload) => 2 * FRAME_SAMPLES * frameCount(payload),
  activity,
  decoder() {
    const decoder = new GsmDecoder();
    const upsampler = new Upsampler();
    const concealer = new Concealer();
    return {
      decode(payload) {
        const samples = decoder.decode(payload);
        return samples && concealer.pass(upsampler.process(samples));
      },
      conceal: () => concealer.conceal(),
    };
  },
  encoder: () => wideband(new GsmEncoder()),
  variant: () => "GSM",
};
