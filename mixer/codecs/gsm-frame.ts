import { PULSES, type Subframe } from "./gsm-excitation.ts";
import { RATIOS } from "./gsm-short-term.ts";

export const FRAME_BYTES = 33;
export const FRAME_SAMPLES = 160;

const SIGNATURE = 0xd;

/** The codes for 20 ms, in the order in which RFC 3551 §4.5.8.1 packs them. */
export interface GsmFrame {
  readonly ratios: readonly number[];
  readonly subframes: readonly Subframe[];
}

/** How many frames a payload has; none if any is cut short or unsigned. */
export function frameCount(payload: Uint8Array): number {
  if (payload.length % FRAME_BYTES !== 0) return 0;
  for (let at = 0; at < payload.length; at += FRAME_BYTES) if ((payload[at] ?? 0) >> 4 !== SIGNATURE) return 0;
  return payload.length / FRAME_BYTES;
}

export function readFrame(payload: Uint8Array, index: number): GsmFrame {
  let position = 8 * FRAME_BYTES * index + 4;
  const take = (bits: number): number => {
    const pair = ((payload[position >> 3] ?? 0) << 8) | (payload[(position >> 3) + 1] ?? 0);
    const value = (pair >> (16 - (position & 7) - bits)) & ((1 << bits) - 1);
    position += bits;
    return value;
  };
  return {
    ratios: RATIOS.map(({ bits }) => take(bits)),
    subframes: [0, 1, 2, 3].map(() => {
      const head = { lag: take(7), gain: take(2), grid: take(2), amplitude: take(6), pulses: Array<number>() };
      while (head.pulses.length < PULSES) head.pulses.push(take(3));
      return head;
    }),
  };
}

export function writeFrame({ ratios, subframes }: GsmFrame, payload: Uint8Array, index: number): void {
  let at = FRAME_BYTES * index;
  let pending = SIGNATURE;
  let pendingBits = 4;
  const put = (value: number, bits: number): void => {
    pending = (pending << bits) | value;
    pendingBits += bits;
    if (pendingBits >= 8) payload[at++] = pending >> (pendingBits -= 8);
  };
  RATIOS.forEach(({ bits }, i) => put(ratios[i] ?? 0, bits));
  for (const { lag, gain, grid, amplitude, pulses } of subframes) {
    put(lag, 7);
    put(gain, 2);
    put(grid, 2);
    put(amplitude, 6);
    for (const pulse of pulses) put(pulse, 3);
  }
}
