import { mkdtemp, open, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { Recordings } from "../../focus/recording/recordings.ts";
import { lodging } from "../../server/cluster/lodging.ts";
import { recordingFolder } from "../../server/recording-folder.ts";
import { strangersTo, watchSharing } from "../../server/recording-marks.ts";
import { VirtualClock } from "../support/virtual/clock.ts";
import { MemoryStore } from "../support/virtual/memory-store.ts";

const RECORD = { room: "board", startedBy: "ann", startedAt: 0, moderators: ["ann"] };

async function scratch() {
  const folder = await mkdtemp(join(tmpdir(), "moim-recordings-"));
  onTestFinished(() => rm(folder, { recursive: true, force: true }));
  return folder;
}

async function scene() {
  const [folder, store, clock] = [await scratch(), new MemoryStore(), new VirtualClock()];
  const ticker = setInterval(() => void clock.advance(100), 1);
  onTestFinished(() => clearInterval(ticker));
  async function catalogue(kind: "node" | "lone") {
    const records = store.records<never>("recordings", clock);
    const files = recordingFolder({ recordings: folder, data: "", nats: kind === "node" ? [] : undefined });
    const recordings = new Recordings(kind === "node" ? lodging(7, records) : records, files);
    await recordings.restore();
    return recordings;
  }
  return { folder, store, catalogue };
}

async function begin(recordings: Recordings) {
  const path = await recordings.open("ab12", RECORD);
  return path.ok ? path.value : expect.unreachable(path.cause);
}

test("a node that has lost a room cannot harm the recording that another has taken up", async () => {
  const { folder, catalogue } = await scene();
  const stale = await open(await begin(await catalogue("node")), "r+");
  await stale.write("first ");
  const path = await begin(await catalogue("node"));
  await writeFile(path, "second", { flag: "a" });

  await stale.write("stale");
  await stale.truncate(3);
  await stale.close();
  expect([await readFile(path, "utf8"), (await readdir(folder)).length]).toEqual(["first second", 1]);
});

test("deleting on a node takes the copies that a crash left, and no other recording", async () => {
  const { folder, catalogue } = await scene();
  const recordings = await catalogue("node");
  await begin(recordings);
  for (const name of ["ab12-0000.opus", "ab123.opus"]) await writeFile(join(folder, name), "sound");
  await recordings.remove("ab12");
  expect(await readdir(folder)).toEqual(["ab123.opus"]);
});

test("a lone server lists, continues and deletes what a cluster recorded", async () => {
  const { folder, store, catalogue } = await scene();
  const path = await begin(await catalogue("node"));
  const lone = await catalogue("lone");
  expect([lone.all.map(({ id }) => id), await begin(lone)]).toEqual([["ab12"], path]);
  await lone.remove("ab12");
  expect([await readdir(folder), store.rows.size]).toEqual([[], 0]);
});

test("a node names those that do not share its folder", async () => {
  const [shared, apart] = [await scratch(), await scratch()];
  const members = ["a", "b", "c"].map((name) => ({ name }));
  const log = vi.fn();
  for (const self of members) {
    const stop = watchSharing(
      self.name === "c" ? apart : shared,
      { self, members } as never,
      self.name === "a" ? log : () => {},
    );
    onTestFinished(stop);
  }
  await expect
    .poll(() => log.mock.calls, { timeout: 10_000 })
    .toEqual([["warn", expect.stringContaining("do not share"), { folder: shared, nodes: ["c"] }]]);
  expect(await strangersTo(apart, ["a", "b", "c"])).toEqual(["a", "b"]);
});
