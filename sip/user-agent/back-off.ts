const BASE = 1000;
const LONGEST = 60_000;

/** The wait in milliseconds after so many failures in a row: RFC 5626 §4.5, scaled to a quick restart. */
export function backOff(failures: number): number {
  return Math.min(LONGEST, BASE * 2 ** failures) * (0.5 + Math.random() / 2);
}
