import { expect, test } from "vitest";
import { Merger } from "../../../server/trace/events.ts";

const started = (node: string) => ({ type: "started", node, nodes: 2 }) as const;
const message = (node: string | undefined, id: number, repeats?: number) =>
  ({ type: "message", node, id, repeats }) as never;
const IDLE = { type: "idle" } as const;

test("the nodes' traces start once, when all have, and a repeat points at its own node's first copy", () => {
  const merger = new Merger(() => 0);
  expect([started("a"), message("a", 1)].flatMap((event) => merger.take(event))).toEqual([]);
  const rest = [started("b"), message("b", 1), message("b", 2, 1), message("a", 2, 1), started("a"), message("a", 1)];
  expect(rest.flatMap((event) => merger.take(event))).toEqual([
    { type: "started" },
    message("a", 1),
    message("b", 2),
    message("b", 3, 2),
    message("a", 4, 1),
    message("a", 5),
  ]);
});

test("a silent node holds up the start for two seconds, and quiet nodes make one idle in fifteen", () => {
  let now = 0;
  const merger = new Merger(() => now);
  const told = merger.take(started("a")).map(({ type }) => [now, type]);
  while ((now += 1000) < 30_000) told.push(...merger.take(IDLE).map(({ type }) => [now, type]));
  expect(told).toEqual([
    [2000, "started"],
    [17_000, "idle"],
  ]);
});

test("a lone server's trace passes as it is", () => {
  const merger = new Merger(() => 0);
  const events = [
    { type: "started" } as const,
    message(undefined, 1),
    { type: "lost", count: 3 } as const,
    message(undefined, 2, 1),
  ];
  expect(events.flatMap((event) => merger.take(event))).toEqual(events);
});
