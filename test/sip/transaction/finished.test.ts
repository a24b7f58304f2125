import fc from "fast-check";
import { expect, test } from "vitest";
import { Finished, FinishedTransactions } from "../../../sip/transaction/finished.ts";
import { VirtualClock } from "../../support/virtual/clock.ts";

const FLOW = { protocol: "UDP", address: "192.0.2.9", port: 5060 } as const;

test("each finished transaction gives back its own outcome, whatever its size and its key's letters", () => {
  const table = new FinishedTransactions(new VirtualClock());
  const sizes = fc.oneof(fc.nat(900), fc.constantFrom(0, 4096, 70_000));
  const samples = fc.sample(fc.tuple(fc.string({ unit: "grapheme" }), sizes), { seed: 3, numRuns: 400 });
  const all = samples.map(([text, size], index) => [`${index} ${text}`, Buffer.alloc(size, `${index};`)] as const);
  for (const [key, outcome] of all) table.add(new Finished(key, outcome, FLOW, undefined));

  for (const [key, outcome] of all) {
    expect(table.find(key)?.outcome.equals(outcome), key).toBe(true);
    expect(table.find(`${key} `)).toBeUndefined();
  }
});

test("each lasts 32 s and at most 100 ms more, also when the time of day is changed meanwhile", async () => {
  const clock = new VirtualClock();
  let error = 0;
  const table = new FinishedTransactions({ now: () => clock.now() + error, after: clock.after.bind(clock) });
  const lives: number[] = [];
  for (let index = 0; index < 300; index++) {
    const since = clock.now();
    table.add(new Finished(`${index}`, Buffer.alloc(1), FLOW, { release: () => void lives.push(clock.now() - since) }));
    await clock.advance(index % 17);
    if (index % 70 === 69) error = error === 0 ? -3_600_000 : 0;
  }
  await clock.advance(33_000);

  expect([lives.length, Math.min(...lives), table.size, clock.pending]).toEqual([300, 32_000, 0, 0]);
  expect(Math.max(...lives)).toBeLessThanOrEqual(32_100);
});

test("clearing releases each charge once, though the timers go on", async () => {
  const clock = new VirtualClock();
  const table = new FinishedTransactions(clock);
  let released = 0;
  table.add(new Finished("a", Buffer.alloc(1), FLOW, { release: () => released++ }));
  table.clear();
  expect([released, table.find("a")]).toEqual([1, undefined]);
  await clock.advance(33_000);
  expect(released).toBe(1);
});
