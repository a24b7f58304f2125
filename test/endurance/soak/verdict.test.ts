import { expect, test } from "vitest";
import { compare } from "./verdict.ts";

test("one more of anything that is counted is a leak, as is a size beyond its allowance", () => {
  const reading = (figures: Record<string, number>) => ({ figures, tables: {} });
  const baseline = reading({ timers: 3, descriptors: 9, "a: heap bytes": 30e6, "b: heap bytes": 30e6 });
  const end = reading({ timers: 4, descriptors: 8, "a: heap bytes": 31e6, "b: heap bytes": 33e6, "rows: new": 1 });
  const leaking = compare(baseline, end).filter(({ leaks }) => leaks);
  expect(leaking.map(({ figure }) => figure)).toEqual(["timers", "b: heap bytes", "rows: new"]);
});
