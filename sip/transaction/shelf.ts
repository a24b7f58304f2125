// What a finished transaction keeps for repeating is copied here. The original shares its memory with many messages
// that are gone at once, and would hold on to all of them; these lie side by side and go at about the same time.

const SHELF_BYTES = 64 * 1024;

let shelf = Buffer.alloc(0);
let used = 0;

export interface Place {
  readonly shelf: Buffer;
  readonly start: number;
}

export function placeFor(bytes: number): Place {
  if (bytes > SHELF_BYTES / 16) return { shelf: Buffer.allocUnsafeSlow(bytes), start: 0 };
  if (used + bytes > shelf.length) {
    shelf = Buffer.allocUnsafeSlow(SHELF_BYTES);
    used = 0;
  }
  used += bytes;
  return { shelf, start: used - bytes };
}

export function shelved(data: Buffer): Buffer {
  const place = placeFor(data.length);
  place.shelf.set(data, place.start);
  return place.shelf.subarray(place.start, place.start + data.length);
}
