import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { Health } from "../../server/health.ts";
import { WriteQueue } from "../../server/store/write-queue.ts";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

function serving() {
  const commit = vi.fn<() => Promise<void>>().mockResolvedValue();
  const levels: string[] = [];
  const health = new Health((level) => levels.push(level));
  health.watch({ writes: new WriteQueue(commit), trouble: () => undefined });
  health.phase = "serving";
  const ask = async () => (await Promise.all([health.whyNotReady(), vi.advanceTimersByTimeAsync(2500)]))[0];
  return { health, commit, levels, ask };
}

test("with no traffic, readiness finds that the database refuses writes, and that it is back", async () => {
  const { commit, levels, ask } = serving();
  expect(await ask()).toBeUndefined();
  commit.mockRejectedValue(new Error("db.internal is full"));
  expect([await ask(), await ask()]).toEqual(Array(2).fill("The database refuses writes."));
  commit.mockResolvedValue();
  expect(await ask()).toBeUndefined();
  expect(levels).toEqual(["error", "info"]);
});

test("a frozen database is told in time, and is not sent one probe after another", async () => {
  const { commit, ask } = serving();
  commit.mockReturnValue(new Promise(() => undefined));
  expect([await ask(), await ask()]).toEqual(Array(2).fill("The database does not answer."));
  expect(commit).toHaveBeenCalledOnce();
});

test("a flood of questions costs one commit a second", async () => {
  const { health, commit } = serving();
  for (let asked = 0; asked < 90; asked++) await Promise.all([health.whyNotReady(), vi.advanceTimersByTimeAsync(10)]);
  expect(commit).toHaveBeenCalledOnce();
});
