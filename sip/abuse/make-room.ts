/** Drops the oldest tenth of a table that is full. One at a time, each would mean passing all those deleted before. */
export function makeRoom(table: Map<string, unknown>, most: number): void {
  if (table.size < most) return;
  for (const key of table.keys()) {
    table.delete(key);
    if (table.size < 0.9 * most) return;
  }
}
