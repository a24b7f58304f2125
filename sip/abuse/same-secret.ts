/**
 * Compares in a time that tells nothing of `expected` but its length. No branch depends on a character, and unlike
 * `timingSafeEqual` it needs no buffers, which would cost more than hashing does.
 */
export function sameSecret(given: string, expected: string): boolean {
  const compared = given.length === expected.length ? given : expected;
  let difference = given.length ^ expected.length;
  for (let at = 0; at < expected.length; at++) difference |= compared.charCodeAt(at) ^ expected.charCodeAt(at);
  return difference === 0;
}
