const SHELF_BYTES = 64 * 1024;

let shelf = Buffer.alloc(0);
let used = 0;

/**
 * A copy of a message that a finished transaction keeps for repeating. The original shares its memory with many
 * that are gone at once, and would hold on to all of them; these lie side by side and go at about the same time.
 */
export function shelved(data: Buffer): Buffer {
  if (data.length > SHELF_BYTES / 16) return data;
  if (used + data.length > shelf.length) {
    shelf = Buffer.allocUnsafeSlow(SHELF_BYTES);
    used = 0;
  }
  shelf.set(data, used);
  used += data.length;
  return shelf.subarray(used - data.length, used);
}
