import { createRequire } from "node:module";
import type * as Library from "wavefile";
import { MIX_RATE, saturate } from "../codecs/codec.ts";
import { convertRate } from "./convert-rate.ts";

/** Node cannot find the exports of its bundle by `import`. */
const wavefile = createRequire(import.meta.url)("wavefile") as typeof Library;

const MAX_SECONDS = 60;
const MIN_RATE = 1000;
const MAX_RATE = 768_000;
const [PCM, FLOAT, A_LAW, MU_LAW, EXTENSIBLE] = [1, 3, 6, 7, 0xfffe];
const SAMPLE_BYTES = new Map([
  [PCM, [1, 2, 3, 4]],
  [FLOAT, [4, 8]],
  [A_LAW, [1]],
  [MU_LAW, [1]],
]);

/** The part of the `fmt ` chunk that we use, which the library leaves untyped. */
interface Format {
  readonly audioFormat: number;
  readonly numChannels: number;
  readonly sampleRate: number;
  readonly bitsPerSample: number;
  readonly subformat: readonly number[];
}

/** A WAV file as mono samples at the mix rate. Throws with what is wrong with it. */
export function readWav(bytes: Buffer): Int16Array {
  const wav = parse(bytes);
  const { audioFormat, numChannels, sampleRate, bitsPerSample, subformat } = wav.fmt as Format;
  const encoding = audioFormat === EXTENSIBLE ? (subformat[0] ?? 0) & 0xffff : audioFormat;
  const width = Math.ceil(bitsPerSample / 8);
  if (!SAMPLE_BYTES.get(encoding)?.includes(width)) {
    throw new Error(`its encoding (format ${encoding}, ${bitsPerSample} bits) is not PCM, float, µ-law or A-law`);
  }
  if (sampleRate < MIN_RATE || sampleRate > MAX_RATE) throw new Error(`its sample rate is ${sampleRate} Hz`);
  if (numChannels === 0) throw new Error("it has no channels");
  const { samples: data } = wav.data as { samples: Uint8Array };
  const frames = Math.floor(data.length / (width * numChannels));
  if (frames > MAX_SECONDS * sampleRate) throw new Error(`it is longer than ${MAX_SECONDS} seconds`);

  const sample = sampleReader(Buffer.from(data), encoding, width, wav.container === "RIFX");
  const mono = new Float32Array(frames);
  for (let frame = 0; frame < frames; frame++) {
    let sum = 0;
    for (let channel = 0; channel < numChannels; channel++) sum += sample(frame * numChannels + channel);
    mono[frame] = Number.isFinite(sum) ? sum / numChannels : 0;
  }
  return new Int16Array(convertRate(mono, sampleRate, MIX_RATE).map((value) => saturate(Math.round(value))));
}

function parse(bytes: Buffer): Library.WaveFile {
  if (bytes.length === 0) throw new Error("it is empty");
  if (bytes.toString("latin1", 8, 12) !== "WAVE") throw new Error("it is not a WAV file");
  try {
    return new wavefile.WaveFile(bytes);
  } catch (error) {
    throw new Error(`it is damaged (${error instanceof Error ? error.message : String(error)})`, { cause: error });
  }
}

/**
 * Gives samples on the scale of 16 bits. The library's own conversion takes extensible float for integers, and
 * mis-scales depths such as 12 and 20 bits, which fill their bytes from the top.
 */
function sampleReader(data: Buffer, encoding: number, width: number, bigEndian: boolean): (index: number) => number {
  if (encoding === A_LAW || encoding === MU_LAW) {
    const expanded = expand(data, encoding);
    return (index) => expanded[index] ?? 0;
  }
  const view = new DataView(data.buffer, data.byteOffset, data.length);
  if (encoding === FLOAT && width === 4) return (index) => 2 ** 15 * view.getFloat32(4 * index, !bigEndian);
  if (encoding === FLOAT) return (index) => 2 ** 15 * view.getFloat64(8 * index, !bigEndian);
  if (width === 1) return (index) => 256 * (view.getUint8(index) - 128);
  const scale = 2 ** (16 - 8 * width);
  return (index) => scale * (bigEndian ? data.readIntBE(width * index, width) : data.readIntLE(width * index, width));
}

function expand(data: Buffer, encoding: number): Float64Array {
  const wav = new wavefile.WaveFile();
  wav.fromScratch(1, MIX_RATE, encoding === A_LAW ? "8a" : "8m", data);
  if (encoding === A_LAW) wav.fromALaw();
  else wav.fromMuLaw();
  return wav.getSamples(true);
}
