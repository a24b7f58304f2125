import { expect, test } from "vitest";
import { Pacer } from "../../../sip/events/pacer.ts";
import type { Transport } from "../../../sip/index.ts";
import { NOTHING, office } from "../../support/virtual/office.ts";

async function paced(count: number) {
  const { place, clock } = await office();
  const pacer = new Pacer(place.endpoint);
  const resumed: number[] = [];
  for (let at = 0; at < count; at++) pacer.add({ resume: () => void resumed.push(at) });
  return { place, clock, pacer, resumed };
}

test("watchers are told in turn, a hundred at a time, with those that come meanwhile last", async () => {
  const { place, clock, pacer, resumed } = await paced(250);
  await clock.advance(5);
  expect(resumed).toHaveLength(100);
  pacer.add({ resume: () => void resumed.push(250) });
  expect(await place.leftovers(100)).toEqual(NOTHING);
  expect(resumed).toEqual(Array.from({ length: 251 }, (_, at) => at));
});

test.each([
  ["requests wait", (_: Pacer, transport: Transport, on: boolean) => (transport.queueDelay = () => (on ? 50 : 0))],
  ["the store is behind", (pacer: Pacer, _: Transport, on: boolean) => (pacer.writes = on ? 2000 : 0)],
  ["watchers do not answer", (pacer: Pacer, _: Transport, on: boolean) => (pacer.unanswered = on ? 20_000 : 0)],
])("while %s, they are told slowly but still told", async (_, strain) => {
  const { place, clock, pacer, resumed } = await paced(250);
  strain(pacer, place.host, true);
  await clock.advance(50);
  expect(resumed).toHaveLength(50);
  strain(pacer, place.host, false);
  await clock.advance(10);
  expect(resumed).toHaveLength(250);
});

test("a restored subscription still ends on time if a change reaches it before its turn", async () => {
  const { ann, bo, place, store, clock, network } = await office();
  await ann.publish("busy");
  await bo.watch("ann", { Expires: "60" });
  network.fate = ({ text }) => (text.startsWith("SUBSCRIBE") ? [] : [1]);
  store.latency = 20;
  await place.restart();
  place.core.presence.agent.reportCall({
    address: "ann",
    id: "1",
    state: "confirmed",
    direction: "initiator",
    callId: "1",
  });
  await clock.advance(61_000);

  expect(network.sent(/^NOTIFY/).at(-1)?.text).toContain("terminated;reason=timeout");
  expect(place.core.census().subscriptions).toBe(0);
});

test("a restore of many subscriptions lets other work run before it has ended", async () => {
  const { bo, place, store, clock } = await office();
  await bo.watch("ann", { Expires: "60" });
  const [row] = store.rows.values();
  store.rows.clear();
  for (let at = 0; at < 2001; at++) {
    store.rows.set(`subscriptions ann ${at}`, { ...row!, key: `${at}`, json: row!.json.replace(row!.key, `${at}`) });
  }
  let isStarted = false;
  void place.restart().then(() => (isStarted = true));
  while (place.core.census().subscriptions < 2000) await new Promise(setImmediate);
  expect([place.core.census().subscriptions, isStarted]).toEqual([2000, false]);
  await clock.advance(1);
  expect([place.core.census().subscriptions, isStarted]).toEqual([2001, true]);
});
