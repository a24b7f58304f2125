// Gives each parser and handler an input near its limit, and one a tenth of that, and compares what they cost.
// An argument picks the rows that contain it.
import { GCProfiler, getHeapStatistics } from "node:v8";
import { Teardown } from "../teardown.ts";
import { handlerMeter, HANDLERS } from "./handlers.ts";
import { PARSERS } from "./parsers.ts";

const LARGEST = 200_000;
/** Linear is 10 and quadratic 100. Caches and the collector make up some of the way between. */
const MOST_GROWTH = 30;
const ROUNDS = 5;
const ROUND_MICROSECONDS = 10_000;
/** Below these, a ratio is noise. */
const FLOOR = { microseconds: 20, bytes: 4096 };
const wanted = (name: string): boolean => name.includes(process.argv[2] ?? "");

function microsecondsOf(work: () => unknown): number {
  const before = process.cpuUsage();
  for (let count = 1; ; count++) {
    work();
    const { user, system } = process.cpuUsage(before);
    if (user + system >= ROUND_MICROSECONDS) return (user + system) / count;
  }
}

/** All that it allocates on the heap, whether or not that was collected meanwhile. */
function bytesOf(work: () => unknown): number {
  const rounds = Array.from({ length: ROUNDS }, () => {
    const profiler = new GCProfiler();
    profiler.start();
    const before = getHeapStatistics().used_heap_size;
    work();
    const kept = getHeapStatistics().used_heap_size - before;
    return profiler
      .stop()
      .statistics.reduce(
        (sum, gc) => sum + gc.beforeGC.heapStatistics.usedHeapSize - gc.afterGC.heapStatistics.usedHeapSize,
        kept,
      );
  });
  return rounds.sort((a, b) => a - b)[ROUNDS >> 1] ?? 0;
}

function growth([small = 0, large = 0]: readonly number[], floor: number): string {
  const ratio = Math.max(large, floor) / Math.max(small, floor);
  if (ratio > MOST_GROWTH) process.exitCode = 1;
  return `×${ratio.toFixed(1)}${ratio > MOST_GROWTH ? " SUPERLINEAR" : ""}`;
}

function time(microseconds: readonly number[]): string {
  return `${((microseconds[1] ?? 0) / 1000).toFixed(2)} ms | ${growth(microseconds, FLOOR.microseconds)}`;
}

console.log("| Parser | Bytes | CPU | Growth | Allocated | Growth |\n| --- | --- | --- | --- | --- | --- |");
for (const { name, prepare, largest = LARGEST } of PARSERS.filter(({ name }) => wanted(name))) {
  const works = [largest / 10, largest].map(prepare);
  // In turns, so that a busy spell of the machine does not fall on one size alone.
  const rounds = Array.from({ length: ROUNDS }, () => works.map(microsecondsOf));
  const microseconds = works.map((_, size) => Math.min(...rounds.map((round) => round[size] ?? Infinity)));
  const bytes = works.map(bytesOf);
  const memory = `${Math.round((bytes[1] ?? 0) / 1024)} KiB | ${growth(bytes, FLOOR.bytes)}`;
  console.log(`| ${name} | ${largest} | ${time(microseconds)} | ${memory} |`);
}

const teardown = new Teardown();
try {
  const measure = await handlerMeter(teardown);
  console.log("\n| Request | Answers | Server's CPU | Growth |\n| --- | --- | --- | --- |");
  for (const one of HANDLERS) {
    const name = `${one.method} ${one.target} ${JSON.stringify(one.unit.slice(0, 32))}`;
    if (!wanted(name)) continue;
    const large = await measure(one, one.largest ?? LARGEST);
    const small = await measure(one, (one.largest ?? LARGEST) / 10);
    console.log(`| ${name} | ${small.status}, ${large.status} | ${time([small.microseconds, large.microseconds])} |`);
  }
} finally {
  await teardown.run();
}
