import { timingSafeEqual } from "node:crypto";

/** Compares in a time that tells nothing of `expected` but its length. */
export function sameSecret(given: string, expected: string): boolean {
  const [first, second] = [Buffer.from(given), Buffer.from(expected)];
  const alike = first.length === second.length;
  return timingSafeEqual(alike ? first : second, second) && alike;
}
