import fc from "fast-check";
import { expect, test } from "vitest";
import { Chains } from "../../sip/chains.ts";

interface Entry {
  key: number;
  hash: number;
  neighbour: Entry | undefined;
}

const entryFor = (key: number): Entry => ({ key, hash: 24 * (key >> 1) - 500, neighbour: undefined });

function find(table: Chains<Entry>, key: number) {
  let entry = table.first(entryFor(key).hash);
  while (entry !== undefined && entry.key !== key) entry = entry.neighbour;
  return entry;
}

test("chains find what a map would, as they grow and shrink and hashes collide", () => {
  const table = new Chains<Entry>();
  const model = new Map();
  for (const [key, adds] of fc.sample(fc.tuple(fc.nat(1400), fc.boolean()), { seed: 17, numRuns: 10_000 })) {
    const entry = model.get(key) ?? entryFor(key);
    expect(find(table, key) === model.get(key) && table.size === model.size).toBe(true);
    if (!adds) table.delete(entry);
    else if (!model.has(key)) table.add(entry);
    if (adds) model.set(key, entry);
    else model.delete(key);
  }
  expect(table.size).toBeGreaterThan(512);
});

test("chains that have been large and then empty serve again", () => {
  const table = new Chains<Entry>();
  const entries = Array.from({ length: 20_000 }, (_, key) => entryFor(key));
  for (const entry of entries) table.add(entry);
  for (const entry of entries) table.delete(entry);
  table.add(entries[19_999]!);
  expect([table.size, find(table, 19_999), find(table, 19_998)]).toEqual([1, entries[19_999], undefined]);
});
