import { expect, onTestFinished, test, vi } from "vitest";
import { systemClock, Turns } from "../../../sip/index.ts";

const DAY = 86_400_000;

test("the system clock waits longer than setTimeout can, and reports an action that throws", () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const faults: unknown[] = [];
  const clock = systemClock((fault) => faults.push(fault));
  const [, second] = [1, 2].map(() => clock.after(60 * DAY, () => expect.unreachable("rang")));
  vi.advanceTimersByTime(60 * DAY - 1);
  expect(faults).toHaveLength(0);
  second!.cancel();
  vi.advanceTimersByTime(257);
  expect(faults).toHaveLength(1);
});

test("changes to one address take turns, even after one fails, while another address goes ahead", async () => {
  const turns = new Turns();
  const order: string[] = [];
  let fail = (_error: Error) => {};
  const first = turns.take("ann", () => new Promise((_resolve, reject) => (fail = reject)));
  const waiting = Array.from({ length: 256 }, (_, at) => turns.take("ann", () => void order.push(`ann ${at}`)));
  await turns.take("bo", () => void order.push("bo"));
  expect([turns.crowded("ann")?.status, turns.crowded("bo")]).toEqual([503, undefined]);
  fail(new Error("The disk is full"));
  await Promise.allSettled([first, ...waiting]);
  expect([order, turns.crowded("ann")]).toEqual([["bo", ...waiting.map((_, at) => `ann ${at}`)], undefined]);
});
