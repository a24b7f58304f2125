import fc from "fast-check";
import { expect, test } from "vitest";
import { pageOf, searchAccounts, type Account } from "../../../server/accounts/index.ts";

test("the pages of a list hold every match once, in order", async () => {
  const names = fc.uniqueArray(fc.stringMatching(/^[a-d+.]{1,4}$/), { size: "medium" });
  const property = fc.asyncProperty(names, fc.integer({ min: 1, max: 7 }), async (all, limit) => {
    const wanted = all.filter((name) => name.includes("a")).sort();
    const seen: string[] = [];
    let after: string | undefined;
    do {
      const page = await pageOf(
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
  await fc.assert(property, { seed: 1 });
});

test.each([
  ["paged", (all: Iterable<Account>) => pageOf(all, { limit: 50 })],
  ["searched", (all: Iterable<Account>) => searchAccounts(all, "user", 20)],
])("other work gets its turn while a long list is %s", async (_how, scan) => {
  let looked = 0;
  function* accounts() {
    for (; looked < 10_000; looked++) yield { name: `user${looked}`, admin: false, hashes: { MD5: "", "SHA-256": "" } };
  }
  const turn = new Promise((resolve) => setImmediate(() => resolve(looked)));
  await scan(accounts());
  expect(await turn).toBeLessThan(5000);
  expect(looked).toBe(10_000);
});
