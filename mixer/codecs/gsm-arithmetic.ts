import { saturate } from "./codec.ts";

// The 16-bit fixed point of GSM 06.10 §4.1. Encoder and decoder stay in step only if both round alike.

export function add(a: number, b: number): number {
  return saturate(a + b);
}

export function multiply(a: number, b: number): number {
  return (a * b) >> 15;
}

export function multiplyRounded(a: number, b: number): number {
  return saturate((a * b + 16384) >> 15);
}

export function magnitude(value: number): number {
  return Math.min(Math.abs(value), 32767);
}

export function peak(samples: Int16Array): number {
  let highest = 0;
  for (let i = 0; i < samples.length; i++) highest = Math.max(highest, magnitude(samples[i] ?? 0));
  return highest;
}

/** How far a positive 32-bit value can be shifted left. */
export function headroom(value: number): number {
  return Math.clz32(value) - 1;
}

/** The sum of `a[i] * b[i + offset]` over `from <= i < a.length`. */
export function correlation(a: Int16Array, b: Int16Array, offset: number, from = 0): number {
  let sum = 0;
  for (let i = from; i < a.length; i++) sum += (a[i] ?? 0) * (b[i + offset] ?? 0);
  return sum;
}
