import { expect, test } from "vitest";
import { Link, type LinkOptions } from "../../../server/cluster/link.ts";
import { seconds, VirtualClock } from "../../support/virtual/clock.ts";
import { seeded } from "../../support/virtual/network.ts";

function pair() {
  const clock = new VirtualClock();
  const wire = { loses: () => false, stalls: 0, carried: 0, delay: 2 };
  const heard: unknown[] = [];
  const end = (other: () => Link, deliver: LinkOptions["deliver"]) =>
    new Link({
      clock,
      deliver,
      missed: () => heard.push("missed"),
      stalled: () => wire.stalls++,
      transmit(envelope) {
        wire.carried++;
        const copy = JSON.parse(JSON.stringify({ head: envelope.head }));
        if (!wire.loses()) clock.after(wire.delay, () => other().receive(copy));
      },
    });
  const near: Link = end(
    () => far,
    () => {},
  );
  const far: Link = end(
    () => near,
    ({ head }) => heard.push(head),
  );
  return { clock, wire, heard, near, far };
}

test.each([1, 2, 3, 4, 5])("letters come once each and in order though a third are lost (seed %i)", async (seed) => {
  const { clock, wire, heard, near, far } = pair();
  const random = seeded(seed);
  const numbers = Array.from({ length: 40 }, (_, number) => number);
  wire.loses = () => random() < 1 / 3;
  for (const head of numbers) {
    near.send({ head });
    await clock.advance(100 * random());
  }
  await clock.advance(seconds(10));
  wire.loses = () => false;
  await clock.advance(seconds(3));

  expect([heard, near.isSettled, far.isSettled, clock.pending]).toEqual([numbers, true, true, 0]);
});

test("what has waited five minutes is given up, and the other end is told", async () => {
  const { clock, wire, heard, near } = pair();
  wire.loses = () => true;
  for (const head of ["a", "b", "c"]) near.send({ head });
  await clock.advance(seconds(310));
  expect([near.isStalled, wire.stalls, wire.carried < 320]).toEqual([true, 1, true]);

  wire.loses = () => false;
  await clock.advance(seconds(3));
  expect([heard, near.isStalled]).toEqual([["missed", "c"], false]);
});

test("a letter that has only just come is given back if the other end goes, and an older one is not", async () => {
  const { clock, near } = pair();
  near.send({ head: "old" });
  await clock.advance(600);
  near.send({ head: "new" });
  await clock.advance(200);
  expect(near.close().map(({ head }) => head)).toEqual(["new"]);
});

test("an end that is seconds behind is not sent the whole backlog at each of its ticks", async () => {
  const { clock, wire, heard, near } = pair();
  const body = Buffer.alloc(60_000);
  wire.loses = () => wire.carried === 1;
  wire.delay = 1500;
  for (let head = 0; head < 400; head++) {
    near.send({ head, body });
    await clock.advance(head < 300 ? 0 : 20);
  }
  await clock.advance(seconds(10));
  expect([heard.length, wire.carried < 3 * 400]).toEqual([400, true]);
});
