import fc from "fast-check";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { systemClock } from "../../sip/index.ts";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const delays = fc.oneof(fc.constantFrom(0, 200, 500, 32_000, 3_600_000), fc.nat(100_000));
const steps = fc.array(fc.record({ delay: delays, pause: fc.nat(300), cancel: fc.option(fc.nat(), { freq: 2 }) }), {
  maxLength: 60,
  size: "max",
});

test("each timer that is not cancelled runs once, never early, and late by under 1% of its delay", () => {
  const run = (plan) => {
    const clock = systemClock((fault) => expect.unreachable(String(fault)));
    const timers = [];
    for (const { delay, pause, cancel } of plan) {
      const one = { delay, due: performance.now() + delay, late: [], wanted: true };
      timers.push(Object.assign(one, { timer: clock.after(delay, () => one.late.push(performance.now() - one.due)) }));
      vi.advanceTimersByTime(pause);
      const victim = cancel === null ? undefined : timers[cancel % timers.length];
      victim?.timer.cancel();
      if (victim?.late.length === 0) victim.wanted = false;
    }
    vi.runAllTimers();
    const inTime = ({ delay, late }) => late.every((by) => by >= 0 && by <= Math.min(256, Math.max(1, delay / 100)));
    return timers.every((one) => one.late.length === Number(one.wanted) && inTime(one));
  };
  fc.assert(fc.property(steps, run), { seed: 1, numRuns: 300 });
});

test("timers of one delay run in order, and an action may cancel the next or set another", () => {
  const clock = systemClock((fault) => expect.unreachable(String(fault)));
  const order: string[] = [];
  clock.after(500, () => (order.push("first"), second.cancel(), clock.after(0, () => order.push("later"))));
  const second = clock.after(500, () => order.push("second"));
  clock.after(500, () => order.push("third"));
  vi.runAllTimers();
  expect(order).toEqual(["first", "third", "later"]);
});
