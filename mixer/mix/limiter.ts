/** -1.5 dBFS, which leaves room for the overshoot of resamplers and codecs. */
const CEILING = 27500;
/** Per tick: gain comes back at about 9 dB a second. */
const RELEASE = 1.01;

/**
 * Writes `input` to `output` from `offset`, turned down just enough to stay under the ceiling. The gain moves in a
 * straight line from `gain`, with no look-ahead beyond the tick and so no delay. Returns the gain at the end.
 */
export function limit(input: Int32Array, gain: number, output: Int16Array, offset: number): number {
  let target = Math.min(1, gain * RELEASE);
  let slope = (target - gain) / input.length;
  for (let i = 0; i < input.length; i++) {
    const magnitude = Math.abs(input[i] ?? 0);
    if (magnitude <= CEILING) continue;
    target = Math.min(target, CEILING / magnitude);
    slope = Math.min(slope, (CEILING / magnitude - gain) / (i + 1));
  }
  if (gain === 1 && target === 1) {
    output.set(input, offset);
    return 1;
  }
  const floor = Math.min(gain, target);
  let current = gain;
  for (let i = 0; i < input.length; i++) {
    current = Math.max(floor, current + slope);
    output[offset + i] = Math.round((input[i] ?? 0) * current);
  }
  return current;
}
