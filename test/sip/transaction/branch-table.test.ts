import fc from "fast-check";
import { expect, test } from "vitest";
import { BranchTable } from "../../../sip/transaction/branch-table.ts";

test("the table of branches finds what a map would, as it grows and shrinks", () => {
  const table = new BranchTable();
  const model = new Map();
  const steps = fc.tuple(fc.nat(700), fc.constantFrom("INVITE", "CANCEL"), fc.boolean());
  for (const [number, method, adds] of fc.sample(steps, { seed: 17, numRuns: 10_000 })) {
    const branch = `z9hG4bK${(number * 24).toString(16)}`;
    const key = `${method} ${branch}`;
    const entry = model.get(key) ?? { branch, method, neighbour: undefined };
    expect(table.find(branch, method) === model.get(key) && table.size === model.size).toBe(true);
    if (!adds) table.delete(entry);
    else if (!model.has(key)) table.add(entry);
    if (adds) model.set(key, entry);
    else model.delete(key);
  }
  expect([table.size > 512, table.find("", "INVITE")]).toEqual([true, undefined]);
});
