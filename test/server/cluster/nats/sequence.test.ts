// Losses, delays and damage that a real NATS cannot be made to cause on cue.
import fc from "fast-check";
import { expect, test } from "vitest";
import type { BusOptions } from "../../../../server/cluster/nats/index.ts";
import { VirtualNats, type Published } from "../../../support/virtual/bus.ts";
import { minutes, seconds, VirtualClock } from "../../../support/virtual/clock.ts";
import { listenAs } from "./listener.ts";

function pair(forA: (clock: VirtualClock) => Partial<BusOptions> = () => ({})) {
  const clock = new VirtualClock();
  const nats = new VirtualNats(clock);
  const logged: string[] = [];
  const faults: unknown[] = [];
  const onFault = (error: unknown) => faults.push(error);
  const a = listenAs("a", nats.open("a", { onFault, ...forA(clock) }));
  const b = listenAs("b", nats.open("b", { onFault, log: (_level, message) => logged.push(message) }));
  const forB: Published[] = [];
  nats.loses = (message) => message.subject.endsWith(".b") && forB.push(message) < 0;
  return { clock, nats, a, b, logged, faults, forB };
}

test("one turn's envelopes for a member go as one message, which does not show them", async () => {
  const { clock, a, b, forB } = pair();
  for (let head = 0; head < 100; head++) a.bus.send(head % 2 ? "b" : "c", { head, body: Buffer.from("INVITE") });
  await clock.advance(0);
  expect(b.heard).toHaveLength(50);
  expect(forB.map(({ payload }) => payload.includes("INVITE"))).toEqual([false]);
});

test("whatever is lost, the rest comes once and in order, and each gap is told before what follows it", async () => {
  const step = fc.record({
    to: fc.constantFrom("b", "c", "all"),
    bytes: fc.constantFrom(0, 10, 700, 3000),
    wait: fc.constantFrom(undefined, 0, 500),
  });
  const losses = fc.array(fc.nat(60), { maxLength: 8 });
  await fc.assert(
    fc.asyncProperty(fc.array(step, { maxLength: 25, size: "max" }), losses, async (steps, lost) => {
      const { clock, nats, a, b, faults } = pair();
      nats.maxPayload = 1024;
      let count = 0;
      nats.loses = ({ from }) => from === "a" && lost.includes(count++);
      for (const [head, { to, bytes, wait }] of steps.entries()) {
        const envelope = { head, body: Buffer.alloc(bytes, head) };
        if (to === "all") a.bus.broadcast(envelope);
        else a.bus.send(to, envelope);
        if (wait !== undefined) await clock.advance(wait);
      }
      await clock.advance(0);
      nats.loses = () => false;
      await clock.advance(seconds(1));

      const due = steps.flatMap(({ to }, head) => (to === "c" ? [] : [`a: ${head}`]));
      const expected = due.map((line) => (b.heard.includes(line) ? line : "a: missed"));
      const merged = (lines: string[]) => lines.join().replace(/a: missed(,a: missed)+/g, "a: missed");
      expect(merged(b.heard)).toBe(merged(expected));
      for (const { head, body } of b.envelopes) {
        expect(body?.equals(Buffer.alloc(steps[Number(head)]!.bytes, Number(head)))).toBe(true);
      }
      expect(faults).toEqual([]);
    }),
    { seed: 8, numRuns: 150 },
  );
});

test("a message that comes again, or is turned to another member, is not heard", async () => {
  const { clock, nats, a, b, forB } = pair();
  const c = listenAs("c", nats.open("c"));
  a.bus.send("b", { head: 1 });
  await clock.advance(0);
  b.bus.follow(["a", "b"]);
  b.bus.follow(["b"]);
  nats.publish(forB[0]!);
  nats.publish({ ...forB[0]!, subject: "moim.test.to.c" });
  await clock.advance(seconds(1));
  expect([b.heard, c.heard]).toEqual([["a: 1"], []]);
});

test("a message that is damaged or cut anywhere is dropped, with few lines in the log", async () => {
  const { clock, nats, a, b, logged, faults } = pair();
  let whole: Published | undefined;
  nats.loses = (message) => (whole ??= message) === message;
  a.bus.send("b", { head: 1, body: Buffer.from("body") });
  await clock.advance(0);
  const { payload } = whole!;
  for (let at = 0; at < payload.length; at++) {
    nats.publish({ ...whole!, payload: payload.subarray(0, at) });
    nats.publish({ ...whole!, payload: Buffer.from(payload.map((byte, index) => (index === at ? ~byte : byte))) });
  }
  await clock.advance(seconds(1));
  expect([b.heard, faults]).toEqual([["a: missed"], []]);
  expect(logged).toEqual([expect.stringContaining("format"), expect.stringContaining("damaged")]);
});

test("what has been held up for seconds is missed, and a shorter delay is borne", async () => {
  const { clock, nats, a, b } = pair();
  await clock.advance(seconds(1));
  for (const delay of [1500, 5000]) {
    nats.delay(delay, "a");
    a.bus.send("b", { head: delay });
    await clock.advance(0);
    nats.delay(0, "a");
    await clock.advance(seconds(10));
  }
  expect(b.heard).toEqual(["a: 1500", "a: missed"]);
});

test.each([-minutes(60), minutes(60)])("a sender whose clock is set by %i ms is soon heard again", async (step) => {
  let offset = minutes(7);
  const { clock, a, b } = pair((real) => ({ clock: { now: () => real.now() + offset, after: real.after.bind(real) } }));
  await clock.advance(seconds(1));
  offset += step;
  await clock.advance(seconds(2));
  a.bus.send("b", { head: 1 });
  await clock.advance(0);
  expect(b.heard).toEqual(["a: 1"]);
});

test("a node that is cut off learns on its return what it missed, and so do the others", async () => {
  const { clock, nats, a, b } = pair();
  nats.cut("b", seconds(2));
  a.bus.broadcast({ head: 1 });
  b.bus.send("a", { head: 2 });
  await clock.advance(seconds(1));
  expect(b.bus.isLinked).toBe(true);
  await clock.advance(minutes(1));
  nats.restore("b");
  await clock.advance(seconds(1));
  expect([a.heard, b.heard, a.links, b.links]).toEqual([["b: missed"], ["a: missed"], [], [false, true]]);
});

test("an envelope that is too large is a fault for the sender and a gap for the receiver", async () => {
  const { clock, a, b, faults } = pair();
  a.bus.send("b", { head: 1 });
  a.bus.send("b", { head: 2, body: Buffer.alloc(18 * 2 ** 20) });
  a.bus.send("b", { head: 3 });
  await clock.advance(0);
  expect(b.heard).toEqual(["a: 1", "a: missed", "a: 3"]);
  expect(faults).toEqual([expect.any(RangeError)]);
});

test("a listener that throws is given the rest of the batch", async () => {
  const { clock, a, b, faults } = pair();
  const receive = (_from: string, { head }: { head: unknown }) => {
    throw new Error(String(head));
  };
  b.bus.attach("b2", { receive, missed() {}, linkChanged() {} });
  for (const head of [1, 2]) a.bus.send("b2", { head });
  await clock.advance(0);
  expect(faults).toEqual([new Error("1"), new Error("2")]);
});

test("an id that is attached again is heard again", async () => {
  const { clock, nats, a, b } = pair();
  a.bus.send("b", { head: 1 });
  await clock.advance(seconds(1));
  listenAs("a", nats.open("a")).bus.send("b", { head: 2 });
  await clock.advance(seconds(1));
  expect(b.heard).toEqual(["a: 1", "a: missed", "a: 2"]);
});

test("a closed bus leaves no timer", async () => {
  const { clock, a, b } = pair();
  await Promise.all([a.bus.close(), b.bus.close()]);
  await clock.advance(0);
  expect(clock.pending).toBe(0);
});
