import { describe, expect, test } from "vitest";
import { office } from "../support/virtual/office.ts";
import { setRules } from "../support/virtual/watching.ts";

const PROBES = [
  ["OPTIONS", {}],
  ["MESSAGE", { "Request-Disposition": "redirect" }],
  ["MESSAGE", { "Accept-Contact": "*;automata;require;explicit" }],
] as const;

async function probe(device, user: string) {
  const answers = [];
  for (const [method, headers] of PROBES) {
    const reply = await device.request(method, user, headers);
    answers.push([reply.status, reply.reason, reply.headers.get("warning"), reply.headers.get("contact")]);
  }
  return answers;
}

describe.each(["stateful", "stateless"] as const)("with a %s proxy", (proxyMode) => {
  test.each(["block", "polite-block", "confirm"] as const)(
    "a watcher under %s cannot tell a registered user from an absent one unnoticed, but can write to them",
    async (handling) => {
      const { ann, bo, cy } = await office({ proxyMode });
      const absent = await probe(bo, "ann");
      await ann.register({ Contact: `${ann.contact};audio` });
      await setRules(ann, { bo: handling });

      expect(await probe(bo, "ann")).toEqual(absent);
      expect(ann.received("OPTIONS")).toEqual([]);
      expect((await bo.request("MESSAGE", "ann")).status).toBe(200);
      expect((await probe(cy, "ann")).map(([status]) => status)).toEqual([200, 302, 480]);
    },
  );
});
