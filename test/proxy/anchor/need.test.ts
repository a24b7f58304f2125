import fc from "fast-check";
import { expect, test } from "vitest";
import { isTranslated } from "../../../proxy/addresses.ts";
import { audioIn } from "../../../proxy/anchor/description.ts";
import { callsThroughNat } from "../../../proxy/anchor/need.ts";

test("a caller is taken to be behind a NAT exactly when its offer, read in full, says so", () => {
  const flow = { protocol: "UDP", address: "10.0.0.1", port: 5060 } as const;
  const line = fc.tuple(
    fc.constantFrom("", "", " ", "a=x:"),
    fc.constantFrom("c=IN IP4 10.0.0.1", "c=IN IP4 10.0.0.12", "c=IN  IP6 fc00::1", "m=audio 4000 RTP/AVP 0"),
    fc.constantFrom("\r\n", "\r\n", "\n"),
  );
  const outcomes = new Set<boolean>();
  const property = fc.property(fc.array(line, { maxLength: 4 }), (lines) => {
    const offer = `v=0\r\no=- 1 1 IN IP4 10.0.0.1\r\n${lines.flat().join("")}`;
    const translated = isTranslated(audioIn(offer)?.address, flow);
    outcomes.add(translated);
    expect(callsThroughNat({ via: { host: flow.address } } as never, offer, flow)).toBe(translated);
  });
  fc.assert(property, { seed: 7, numRuns: 500 });
  expect(outcomes.size).toBe(2);
});
