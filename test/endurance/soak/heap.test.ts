import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { weigh } from "./heap.ts";

function weighAfter(script: string) {
  const program = `${script}; require("node:v8").getHeapSnapshot().pipe(process.stdout)`;
  return weigh(JSON.parse(execFileSync(process.execPath, ["-e", program], { encoding: "utf8", maxBuffer: 2 ** 28 })));
}

test("data that a program keeps counts as heap, and not as code", () => {
  const before = weighAfter("");
  const after = weighAfter("{ const kept = Array(250_000).fill(0.5); globalThis.read = () => kept; read() }");

  expect(after.heap - before.heap).toBeGreaterThan(1_900_000);
  expect(before.code).toBeGreaterThan(100_000);
  expect(after.code - before.code).toBeLessThan(100_000);
});
