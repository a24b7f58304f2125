import { expect, test } from "vitest";
import { office, seconds } from "../support/virtual/office.ts";
import { validate } from "../support/xml-schema.ts";

test("the documents for all nine registration events are valid against the schema of RFC 3680", async () => {
  const { ann, bo, place, clock } = await office();
  place.admins.add("bo");
  const watch = await bo.watch("ann", { Event: "reg" });
  const Contact = '<sip:ann@[2001:db8::1]:5062>;q=0.25;audio;description="<R&D 회의>"';
  const register = (Expires = "600") => ann.register({ Contact, Expires });
  for (const step of [
    register,
    register,
    () => register("0"),
    () => bo.register({ To: "<sip:ann@example.test>", Contact: "<mailto:ann@example.test>" }),
    () => place.order("ann", { action: "shorten", until: clock.now() + seconds(1) }),
    register,
    () => place.order("ann", { action: "deactivate" }),
    register,
    () => place.order("ann", { action: "probation", until: clock.now() + seconds(1) }),
    register,
    () => place.order("ann", { action: "reject" }),
  ]) {
    await step();
    await clock.advance(seconds(2));
  }
  expect(new Set(watch.bodies.join().match(/event="\w+"/g)).size).toBe(9);
  expect(validate("reginfo", watch.bodies)).toEqual([]);
});
