import { EventEmitter, once } from "node:events";
import { expect, test } from "vitest";
import type { RecordWrite } from "../../../server/store/contract.ts";
import { WriteQueue } from "../../../server/store/write-queue.ts";

interface Commit {
  keys: string[];
  finish: () => void;
  fail: (error: Error) => void;
}

/** A queue whose database finishes a commit only when the test says so. */
function heldQueue(now?: () => number) {
  const commits = new EventEmitter();
  const queue = new WriteQueue(
    (writes) => new Promise((finish, fail) => commits.emit("commit", { keys: writes.map((w) => w[2]), finish, fail })),
    now,
  );
  return { queue, nextCommit: async () => (await once(commits, "commit"))[0] as Commit };
}

const put = (key: string, json = "1"): RecordWrite => ["bindings", "ann", key, json];

test("writes that arrive during a commit share the next, and none resolves before its own", async () => {
  const { queue, nextCommit } = heldQueue();
  const durable: string[] = [];
  const write = (key: string) => queue.add(put(key)).then(() => durable.push(key));

  const writes = [write("a"), write("b")];
  const first = await nextCommit();
  writes.push(write("c"));
  await new Promise(setImmediate);
  writes.push(write("d"));
  expect(durable).toEqual([]);

  first.finish();
  const second = await nextCommit();
  expect(durable).toEqual(["a", "b"]);
  second.finish();
  await Promise.all(writes);
  expect([first.keys.join(), second.keys.join()]).toEqual(["a,b", "c,d"]);
});

test("a failed commit rejects its own writes only", async () => {
  const { queue, nextCommit } = heldQueue();
  const doomed = queue.add(put("a"));
  const first = await nextCommit();
  const later = queue.add(put("b"));

  first.fail(new Error("disk full"));
  await expect(doomed).rejects.toThrow("disk full");
  (await nextCommit()).finish();
  await expect(later).resolves.toBeUndefined();
});

test.each([
  ["number", 100_000, "1"],
  ["size", 63, "x".repeat(1024 * 1024)],
])("waiting writes are bounded in %s, and there is room again once they land", async (_, fitting, json) => {
  const { queue, nextCommit } = heldQueue();
  const accepted = new Set(Array.from({ length: fitting }, () => queue.add(put("a", json))));
  await expect(queue.add(put("b", json))).rejects.toThrow("too many writes");

  (await nextCommit()).finish();
  await Promise.all(accepted);
  const afterwards = queue.add(put("c", json));
  (await nextCommit()).finish();
  await expect(afterwards).resolves.toBeUndefined();
});

test("after a stall, writes fail at once until the database answers again", async () => {
  let now = 0;
  const { queue, nextCommit } = heldQueue(() => now);
  const first = queue.add(put("a"));
  const stalled = await nextCommit();
  const behind = queue.add(put("b"));

  now += 5000;
  const probing = nextCommit();
  stalled.fail(new Error("no answer"));
  await expect(first).rejects.toThrow("no answer");
  await expect(behind).rejects.toThrow("no answer");
  await expect(queue.add(put("c"))).rejects.toThrow("no answer");

  const probe = await probing;
  expect(probe.keys).toEqual([]);
  probe.finish();
  const later = queue.add(put("d"));
  const commit = await nextCommit();
  commit.finish();
  await later;
  expect(commit.keys).toEqual(["d"]);
});
