const LARGEST_CHUNK = 128;

/**
 * Splits rows into statements that stay within both engines' parameter limits.
 * Sizes are powers of two, so that a few prepared statements serve every batch.
 */
export function* chunksOf<T>(rows: readonly T[]): Generator<T[]> {
  let size = LARGEST_CHUNK;
  for (let start = 0; start < rows.length; start += size) {
    while (size > rows.length - start) size /= 2;
    yield rows.slice(start, start + size);
  }
}
