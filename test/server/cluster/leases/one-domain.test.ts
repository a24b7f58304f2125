import { expect, test } from "vitest";
import { domainClash } from "../../../../server/cluster/leases/one-domain.ts";

test("a domain clashes with another, but not with another spelling or with a node that names none", () => {
  const nodes = [{ name: "a" }, { name: "b", domain: "Example.com" }];
  expect(domainClash("example.com", nodes)).toBeUndefined();
  expect(domainClash("example.net", nodes)).toBe("The node b serves Example.com, not example.net.");
});
