/** One channel, from -1 to 1. */
export interface Recording {
  readonly sampleRate: number;
  readonly samples: Float32Array;
}

/** In hertz, within the telephone band, and clear of each other's harmonics, sums and differences. */
export const TONES = [440, 710, 1030, 1620] as const;
/** Four phones at this amplitude add up without clipping. */
export const TONE_AMPLITUDE = 0.25;

/** 22 dB below a phone's tone, and well above the noise of G.711. */
const AUDIBLE = 0.02;
const BLOCK_SECONDS = 0.05;

/** The amplitude at one frequency, by Goertzel's algorithm under a Hann window. */
function goertzel(block: Float32Array, cyclesPerSample: number): number {
  const coefficient = 2 * Math.cos(2 * Math.PI * cyclesPerSample);
  let [last, beforeLast] = [0, 0];
  for (const [i, sample] of block.entries()) {
    const window = 0.5 - 0.5 * Math.cos((2 * Math.PI * i) / block.length);
    [last, beforeLast] = [sample * window + coefficient * last - beforeLast, last];
  }
  const power = last ** 2 + beforeLast ** 2 - coefficient * last * beforeLast;
  return (4 * Math.sqrt(Math.max(power, 0))) / block.length;
}

/**
 * A tone's amplitude for most of the recording. It is the median of short blocks, because a jitter buffer shifts
 * the phase and one long block would cancel itself. Tones must be 100 Hz apart.
 */
export function levelOf({ samples, sampleRate }: Recording, hertz: number): number {
  const size = Math.round(sampleRate * BLOCK_SECONDS);
  const levels = Array.from({ length: Math.floor(samples.length / size) }, (_, i) =>
    goertzel(samples.subarray(i * size, (i + 1) * size), hertz / sampleRate),
  );
  const median = levels.sort((a, b) => a - b)[levels.length >> 1];
  if (median === undefined) throw new Error("The recording is too short to analyse.");
  return median;
}

/** Those of the tones that can be heard, in the order given. */
export function tonesIn(recording: Recording, tones: readonly number[] = TONES): number[] {
  return tones.filter((hertz) => levelOf(recording, hertz) >= AUDIBLE);
}
