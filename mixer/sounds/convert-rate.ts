/** Zero crossings on each side of the kernel's centre. */
const WING = 24;
const STEPS_PER_CROSSING = 512;
/** Of the lower Nyquist frequency, which leaves the filter room to fall before anything could alias. */
const PASSBAND = 0.92;

/** One side of a sinc under a Blackman window. */
function kernel(): Float32Array {
  return Float32Array.from({ length: WING * STEPS_PER_CROSSING + 1 }, (_, step) => {
    const x = (Math.PI * step) / STEPS_PER_CROSSING;
    return step === 0 ? 1 : (Math.sin(x) / x) * (0.42 + 0.5 * Math.cos(x / WING) + 0.08 * Math.cos((2 * x) / WING));
  });
}

/** Resamples a whole sound between any two rates. */
export function convertRate(input: Float32Array, from: number, to: number): Float32Array {
  if (from === to) return input;
  const weights = kernel();
  const cutoff = PASSBAND * Math.min(1, to / from);
  const reach = WING / cutoff;
  const output = new Float32Array(Math.round((input.length * to) / from));
  for (let i = 0; i < output.length; i++) {
    const centre = (i * from) / to;
    const last = Math.min(input.length - 1, Math.floor(centre + reach));
    let sum = 0;
    for (let at = Math.max(0, Math.ceil(centre - reach)); at <= last; at++) {
      sum += (input[at] ?? 0) * (weights[Math.round(Math.abs(at - centre) * cutoff * STEPS_PER_CROSSING)] ?? 0);
    }
    output[i] = sum * cutoff;
  }
  return output;
}
