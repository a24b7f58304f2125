import { randomFillSync } from "node:crypto";

const POOL_BYTES = 4096;
const pool = Buffer.allocUnsafeSlow(POOL_BYTES);
const words = new Int32Array(pool.buffer, pool.byteOffset, POOL_BYTES / 4);
let used = POOL_BYTES;

const DIGITS = Uint8Array.from("0123456789abcdef", (digit) => digit.charCodeAt(0));

function digit(word: number, place: number): number {
  return DIGITS[(word >>> (4 * place)) & 15] ?? 0;
}

/** 64 bits as 16 hexadecimal digits, without a call out of JavaScript. */
export function hexOf(a: number, b: number): string {
  // prettier-ignore
  return String.fromCharCode(
    digit(a, 7), digit(a, 6), digit(a, 5), digit(a, 4), digit(a, 3), digit(a, 2), digit(a, 1), digit(a, 0),
    digit(b, 7), digit(b, 6), digit(b, 5), digit(b, 4), digit(b, 3), digit(b, 2), digit(b, 1), digit(b, 0),
  );
}

/** Unguessable hexadecimal text, for tags, branches and ETags. Some phones change a token's case, so it has one. */
export function randomToken(bytes = 8): string {
  if (used + bytes > POOL_BYTES) {
    randomFillSync(pool);
    used = 0;
  }
  const start = used;
  used += 4 * Math.ceil(bytes / 4);
  if (bytes !== 8) return pool.toString("hex", start, start + bytes);
  return hexOf(words[start >> 2] ?? 0, words[(start >> 2) + 1] ?? 0);
}
