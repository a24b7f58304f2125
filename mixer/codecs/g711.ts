import { type Codec, SILENCE_POWER } from "./codec.ts";
import { Concealer } from "./concealment.ts";
import { Downsampler, Upsampler } from "./resample.ts";

/** A companding law of ITU-T G.711, between 16-bit samples and 8-bit codes. */
export interface Law {
  compress(sample: number): number;
  expand(code: number): number;
}

const MU_BIAS = 0x84;

export const MU_LAW: Law = {
  compress(sample) {
    const magnitude = Math.min(Math.abs(sample) + MU_BIAS, 0x7fff);
    const segment = 24 - Math.clz32(magnitude);
    return ((segment << 4) | ((magnitude >> (segment + 3)) & 0x0f)) ^ (sample < 0 ? 0x7f : 0xff);
  },
  expand(code) {
    const magnitude = ((((~code & 0x0f) << 3) + MU_BIAS) << ((~code >> 4) & 7)) - MU_BIAS;
    return code & 0x80 ? magnitude : -magnitude;
  },
};

export const A_LAW: Law = {
  compress(sample) {
    const magnitude = sample < 0 ? ~sample : sample;
    const segment = Math.max(0, 24 - Math.clz32(magnitude));
    return ((segment << 4) | ((magnitude >> (Math.max(1, segment) + 3)) & 0x0f)) ^ (sample < 0 ? 0x55 : 0xd5);
  },
  expand(code) {
    const segment = ((code ^ 0x55) >> 4) & 7;
    const step = (((code ^ 0x55) & 0x0f) << 4) + 8;
    const magnitude = segment === 0 ? step : (step + 0x100) << (segment - 1);
    return code & 0x80 ? magnitude : -magnitude;
  },
};

/** Level is judged from one sample in this many. It is odd, so that no round frequency hides between them. */
const LEVEL_STRIDE = 3;

function g711(name: string, law: Law): Codec {
  const expanded = Int16Array.from({ length: 256 }, (_, code) => law.expand(code));
  return {
    repeatsSilence: true,
    duration: (payload) => 2 * payload.length,
    activity(payload) {
      let sum = 0;
      for (let i = 0; i < payload.length; i += LEVEL_STRIDE) {
        const sample = expanded[payload[i] ?? 0] ?? 0;
        sum += sample * sample;
      }
      return sum * LEVEL_STRIDE < SILENCE_POWER * payload.length ? "silent" : "active";
    },
    decoder() {
      const upsampler = new Upsampler();
      const concealer = new Concealer();
      return {
        decode(payload) {
          const samples = new Int16Array(payload.length);
          for (let i = 0; i < payload.length; i++) samples[i] = expanded[payload[i] ?? 0] ?? 0;
          return concealer.pass(upsampler.process(samples));
        },
        conceal: () => concealer.conceal(),
      };
    },
    encoder() {
      const downsampler = new Downsampler();
      return {
        encode(wideband) {
          const samples = downsampler.process(wideband);
          const payload = Buffer.allocUnsafe(samples.length);
          for (let i = 0; i < samples.length; i++) payload[i] = law.compress(samples[i] ?? 0);
          return payload;
        },
      };
    },
    variant: () => name,
  };
}

export const PCMU = g711("PCMU", MU_LAW);
export const PCMA = g711("PCMA", A_LAW);
