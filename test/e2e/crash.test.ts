import { expect, test } from "vitest";
import { crashTest } from "../endurance/crash/run.ts";

test.runIf(process.platform === "linux")(
  "all that was acknowledged is there after each kill -9 under load",
  async () => {
    const { faults, counts } = await crashTest({ seed: "1", kills: 3 });
    expect(faults).toEqual([]);
    for (const kind of ["accounts", "bindings", "publications", "subscriptions", "privacy", "calls"]) {
      expect(counts[kind]).toMatchObject({ acknowledged: expect.any(Number), checked: expect.any(Number) });
    }
  },
);
