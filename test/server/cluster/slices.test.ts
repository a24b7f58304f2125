import { expect, test } from "vitest";
import { Slices } from "../../../server/cluster/slices.ts";
import { VirtualClock } from "../../support/virtual/clock.ts";

/** Each of the clock's timers is a turn of the event loop, and takes a millisecond to come round. */
function node(isCongested = () => false) {
  const clock = new VirtualClock();
  const turns = {
    now: () => clock.now(),
    after: (delay: number, action: () => void) => clock.after(delay + 1, action),
  };
  const slices = new Slices({ clock: turns, isCongested });
  const start = clock.now();
  const ran: number[] = [];
  const add = (count: number, delay: number) =>
    Array.from({ length: count }, () => slices.after(delay, () => ran.push(clock.now() - start)));
  return { clock, ran, add };
}

test("slices that come due together get a turn each, and other timers wait for none", async () => {
  const { clock, ran, add } = node();
  add(64, 5);
  add(2, 9);
  await clock.advance(100);

  expect(ran.filter((at) => at === 10)).toHaveLength(3);
  expect(new Set(ran).size).toBe(64);
});

test("a congested node rests between slices, but does not stop", async () => {
  const { clock, ran, add } = node(() => true);
  add(3, 0);
  await clock.advance(100);

  expect(ran).toEqual([1, 7, 13]);
});

test("a slice that is cancelled while it waits in the queue does not run", async () => {
  const { clock, ran, add } = node();
  const timers = add(10, 0);
  await clock.advance(2);
  timers[9]!.cancel();
  await clock.advance(100);

  expect(ran).toHaveLength(9);
});

test("a flood of short timers is worked off many at a time", async () => {
  const { clock, ran, add } = node();
  add(2000, 0);
  await clock.advance(600);

  expect(ran).toHaveLength(2000);
});
