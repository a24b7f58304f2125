import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { chart } from "../../bench/chart.ts";
import { report } from "../../bench/report.ts";
import { pooled, type Result } from "../../bench/results.ts";
import { readResults, saveResults } from "../../bench/saved.ts";

function result(name: string, changes: Partial<Result> = {}): Result {
  const peer = { name: "Peer", outcome: [10] };
  return { name, work: name, unit: "µs", moim: [90, 20, 10], peer, quick: false, conditions: "", ...changes };
}

function scratchFile() {
  const folder = mkdtempSync(join(tmpdir(), "moim-results-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return join(folder, "results.json");
}

test.each<[Partial<Result>, string]>([
  [{ target: { ratio: 2 } }, "| 20 µs (10–90) | Peer: 10 µs | 2.00× | ≤ 2×: met |"],
  [{ target: { ratio: 1.5 } }, "| ≤ 1.5×: **missed** |"],
  [{ target: { limit: 19 } }, "| ≤ 19 µs: **missed** |"],
  [{ target: { limit: 19 }, moim: "failed" }, "| failed | Peer: 10 µs | – | ≤ 19 µs |"],
  [{ target: { ratio: 2 }, peer: { name: "Peer", outcome: "not run" } }, "| Peer: not run | – | ≤ 2× |"],
])("the table judges a target by the medians, and only when it has them: %j", (changes, cells) => {
  expect(report([result("a", changes)])).toContain(cells);
});

test("repeated trials pool their rounds, and a failure in any is not hidden by the others", () => {
  const again = result("a", { moim: [5], peer: { name: "Peer", outcome: [7] } });
  expect(pooled(result("a"), again)).toMatchObject({ moim: [90, 20, 10, 5], peer: { outcome: [10, 7] } });
  const failed = result("a", { moim: "failed" });
  expect([pooled(failed, again).moim, pooled(again, failed).moim]).toEqual(["failed", "failed"]);
});

test("the chart leaves out a figure with no ratio, and keeps a label as text", () => {
  const svg = chart([result("a < b"), result("lost", { moim: "failed" })]);
  expect(svg).toContain(">a &#60; b<");
  expect(svg).not.toMatch(/lost|NaN/);
});

test("saving replaces the figures that were run, and keeps the others", () => {
  const file = scratchFile();
  saveResults(file, [result("c"), result("b")], ["a", "b", "c"]);
  saveResults(file, [result("b", { moim: [1] }), result("a")], ["a", "b", "c"]);
  expect(readResults(file)).toEqual([result("a"), result("b", { moim: [1] }), result("c")]);
});

test("a file that holds something else is left as it is", () => {
  const file = scratchFile();
  writeFileSync(file, "{}");
  expect(() => saveResults(file, [result("a")], ["a"])).toThrow("does not hold results");
  expect(readFileSync(file, "utf8")).toBe("{}");
});
