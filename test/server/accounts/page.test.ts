import fc from "fast-check";
import { expect, test } from "vitest";
import { pageOf } from "../../../server/accounts/index.ts";

test("the pages of a list hold every match once, in order", () => {
  const names = fc.uniqueArray(fc.stringMatching(/^[a-d+.]{1,4}$/), { size: "medium" });
  const property = fc.property(names, fc.integer({ min: 1, max: 7 }), (all, limit) => {
    const wanted = all.filter((name) => name.includes("a")).sort();
    const seen: string[] = [];
    let after: string | undefined;
    do {
      const page = pageOf(
        all.map((name) => ({ name })),
        { after, limit },
        ({ name }) => name.includes("a"),
      );
      expect([page.total, page.items.length]).toEqual([wanted.length, Math.min(limit, wanted.length - seen.length)]);
      seen.push(...page.items.map(({ name }) => name));
      after = page.next;
    } while (after !== undefined);
    expect(seen).toEqual(wanted);
  });
  fc.assert(property, { seed: 1 });
});
