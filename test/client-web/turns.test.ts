import { expect, test } from "vitest";
import { Turns } from "../../client-web/signalling/turns.ts";

test("tasks run a few at a time in order, and one that fails gives up its turn", async () => {
  const turns = new Turns(2);
  const started: number[] = [];
  let [running, most] = [0, 0];
  const task = (index: number) => async () => {
    started.push(index);
    most = Math.max(most, ++running);
    await new Promise(setImmediate);
    running--;
    if (index < 2) throw new Error("refused");
  };
  await Promise.allSettled([0, 1, 2, 3, 4].map((index) => turns.take(task(index))));
  expect({ started, most }).toEqual({ started: [0, 1, 2, 3, 4], most: 2 });
});
