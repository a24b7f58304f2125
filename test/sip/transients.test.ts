import fc from "fast-check";
import { expect, test } from "vitest";
import { Transients } from "../../sip/transients.ts";

test("transients hold what a map would", () => {
  const [transients, model] = [new Transients<number>(), new Map<string, number>()];
  const steps = fc.tuple(fc.nat(300), fc.option(fc.nat(), { freq: 2 }));
  for (const [number, value] of fc.sample(steps, { seed: 5, numRuns: 3000 })) {
    const key = "가".repeat(number % 3) + number;
    for (const map of [transients, model]) {
      if (value === null) map.delete(key);
      else map.set(key, value);
    }
    expect([transients.get(key), transients.size]).toEqual([model.get(key), model.size]);
  }
  expect(new Set(transients.values())).toEqual(new Set(model.values()));
});
