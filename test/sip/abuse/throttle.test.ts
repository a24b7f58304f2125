import { expect, test } from "vitest";
import { networkOf, sameSecret, sourceOf, Throttle } from "../../../sip/abuse/index.ts";
import { VirtualClock } from "../../support/virtual/clock.ts";

test("after a burst of failures a key waits, and then gets one try in each interval", async () => {
  const clock = new VirtualClock();
  const throttle = new Throttle(clock, { burst: 3, interval: 1000 });
  expect([throttle.fail("a"), throttle.fail("a"), throttle.fail("a")]).toEqual([0, 0, 1000]);
  expect(throttle.wait("b")).toBe(0);

  await clock.advance(400);
  expect(throttle.wait("a")).toBe(600);
  await clock.advance(600);
  expect([throttle.wait("a"), throttle.fail("a")]).toEqual([0, 1000]);

  throttle.forgive("a");
  expect(throttle.wait("a")).toBe(0);
});

test("a flood of keys stays within the bound and frees nobody who is waiting", () => {
  const throttle = new Throttle(new VirtualClock(), { burst: 2, interval: 1000, mostKeys: 10 });
  throttle.fail("guesser");
  throttle.fail("guesser");
  for (let key = 0; key < 1000; key++) throttle.fail(String(key));

  expect(throttle.size).toBeLessThanOrEqual(10);
  expect(throttle.wait("guesser")).toBe(1000);
});

test.each([
  ["192.0.2.7", "192.0.2.7", "192.0.2.0/24"],
  ["::ffff:192.0.2.7", "192.0.2.7", "192.0.2.0/24"],
  ["2001:DB8:0:01:2:3:4:5", "2001:db8:0:1::/64", "2001:db8:0::/48"],
  ["2001:db8::1:2:3:4:5", "2001:db8:0:1::/64", "2001:db8:0::/48"],
  ["::1", "0:0:0:0::/64", "0:0:0::/48"],
])("%s counts as %s, in %s", (address, source, network) => {
  expect([sourceOf(address), networkOf(address)]).toEqual([source, network]);
});

test("secrets are the same only if every byte is", () => {
  expect(["1234", "1235", "123", "", "123é"].filter((given) => sameSecret(given, "1234"))).toEqual(["1234"]);
});
