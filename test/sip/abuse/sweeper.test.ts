import { expect, test } from "vitest";
import { Recent, Throttle } from "../../../sip/abuse/index.ts";
import { Nonces } from "../../../sip/digest/nonces.ts";
import { minutes, seconds, VirtualClock } from "../../support/virtual/clock.ts";
import { office } from "../../support/virtual/office.ts";

test("tables empty with no further traffic, on one timer that goes with the last entry", async () => {
  const clock = new VirtualClock();
  const recent = new Recent(clock, minutes(9), 100);
  const throttle = new Throttle(clock, { burst: 5, interval: minutes(1) });
  const nonces = new Nonces(clock, minutes(5));
  const held = () => [throttle.size, nonces.size, recent.size, clock.pending];
  expect(held()).toEqual([0, 0, 0, 0]);

  for (let round = 0; round < 2; round++) {
    recent.note("a");
    for (const key of ["a", "a", "a", "b"]) throttle.fail(key);
    nonces.spend(nonces.issue(), 1);
    expect(held()).toEqual([2, 1, 1, 1]);
    for (const expected of [
      [1, 1, 1, 1],
      [0, 1, 1, 1],
      [0, 0, 1, 1],
      [0, 0, 1, 1],
      [0, 0, 0, 0],
    ]) {
      await clock.advance(minutes(2));
      expect(held()).toEqual(expected);
    }
  }
});

test("an entry lasts exactly its lifetime from when it was last set", async () => {
  const clock = new VirtualClock();
  const recent = new Recent<number>(clock, seconds(10), 100);
  recent.set("renewed", 1);
  recent.set("left", 2);
  await clock.advance(seconds(2));
  recent.set("renewed", 3);

  await clock.advance(seconds(10) - 1);
  expect([recent.get("renewed"), recent.get("left"), recent.size]).toEqual([3, undefined, 1]);
  await clock.advance(1);
  expect(recent.get("renewed")).toBeUndefined();
});

test("a flood pushes out the oldest entries and stays within the bound", () => {
  const recent = new Recent(new VirtualClock(), seconds(10), 100);
  for (let key = 0; key < 1000; key++) recent.note(String(key));

  expect(recent.size).toBeLessThanOrEqual(100);
  expect(["899", "911", "999"].map((key) => recent.has(key))).toEqual([false, true, true]);
});

test("a server that is left alone ends with no timer at all", async () => {
  const { ann, clock } = await office();
  await ann.register();

  await clock.advance(minutes(15 * 24 * 60));

  expect(clock.pending).toBe(0);
});
