import { afterEach, expect, test, vi } from "vitest";
import { QueueProbe } from "../../../sip/transport/queue-probe.ts";

afterEach(() => vi.restoreAllMocks());

/** Reads a message in each `gap` ms for two seconds. A probe comes back after `wait` ms, unless `loses` says so. */
function delayWith({ gap = 1, wait = 400, utilization = 1, loses = (_serial: number): boolean => false }) {
  let now = 0;
  let serial = 0;
  vi.spyOn(performance, "now").mockImplementation(() => now);
  vi.spyOn(performance, "eventLoopUtilization").mockReturnValue({ idle: 0, active: 0, utilization });
  const queue: { at: number; data: Buffer }[] = [];
  const probe = new QueueProbe((data) => loses(++serial) || queue.push({ at: now + wait, data }));
  for (; now < 2000; now += gap) {
    while (queue[0] !== undefined && queue[0].at <= now) probe.take(queue.shift()!.data);
    probe.stir();
  }
  const delay = probe.delay();
  vi.restoreAllMocks();
  return delay;
}

test("the delay is what a probe waits, and long when the queue overflows", () => {
  expect([delayWith({}), delayWith({ wait: 30, loses: (serial) => serial % 2 === 0 })]).toEqual([400, 1000]);
});

test.each([
  ["the thread has time to spare", { utilization: 0.5 }],
  ["a few costly requests come one by one", { gap: 400 }],
  ["a firewall drops every probe", { loses: () => true }],
])("there is no queue when %s", (_when, circumstances) => {
  expect(delayWith(circumstances)).toBe(0);
});
