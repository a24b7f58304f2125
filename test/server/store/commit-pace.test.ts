import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { WriteQueue } from "../../../server/store/write-queue.ts";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** A queue on a database that commits in no time. `write` gives the milliseconds that it took. */
function timedQueue() {
  const commits: number[] = [];
  const queue = new WriteQueue(async (writes) => void commits.push(writes.length), Date.now);
  async function write() {
    const start = Date.now();
    await queue.add(["bindings", "ann", "", "1"]);
    return Date.now() - start;
  }
  async function steadily(count: number, gap: number) {
    const writes = [];
    while (writes.length < count) {
      writes.push(write());
      await vi.advanceTimersByTimeAsync(gap);
    }
    return { writes };
  }
  async function settled<T>(promises: Promise<T>[]) {
    await vi.runAllTimersAsync();
    return Promise.all(promises);
  }
  return { queue, commits, write, steadily, settled };
}

test.each([
  ["fifty a second", 300, 20],
  ["a short burst", 30, 1],
])("writes do not wait at %s", async (_, count, gap) => {
  const { steadily, settled } = timedQueue();
  expect(new Set(await settled((await steadily(count, gap)).writes))).toEqual(new Set([0]));
});

test("under steady load there are fifty commits a second, and no write waits over 20 ms", async () => {
  const { commits, steadily, settled } = timedQueue();
  await steadily(100, 1);
  const before = commits.length;
  const waits = await settled((await steadily(1000, 1)).writes);
  expect(commits.length - before).toBeLessThanOrEqual(51);
  expect(Math.max(...waits)).toBeLessThanOrEqual(20);
});

test("a lone write commits at once soon after the load has ended", async () => {
  const { write, steadily, settled } = timedQueue();
  await settled((await steadily(200, 1)).writes);
  await vi.advanceTimersByTimeAsync(20);
  expect(await settled([write()])).toEqual([0]);
});

test("a full batch does not wait for its turn", async () => {
  const { write, steadily, settled } = timedQueue();
  await steadily(103, 1);
  expect(new Set(await settled(Array.from({ length: 64 }, write)))).toEqual(new Set([0]));
});

test("a step that must follow the writes ends their wait", async () => {
  const { queue, write, steadily, settled } = timedQueue();
  await steadily(103, 1);
  const now = Date.now();
  expect(await settled([write(), queue.inOrder(async () => Date.now() - now)])).toEqual([0, 0]);
});

test("a writer that awaits each commit is hardly held up", async () => {
  const { write, settled } = timedQueue();
  async function oneByOne() {
    let waited = 0;
    for (let count = 0; count < 1000; count++) waited += await write();
    return waited;
  }
  expect((await settled([oneByOne()]))[0]).toBeLessThan(1000);
});
