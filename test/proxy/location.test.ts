import { describe, expect, test } from "vitest";
import { Location, type Binding } from "../../proxy/index.ts";
import type { Endpoint, Flow } from "../../sip/index.ts";
import { VirtualClock } from "../support/virtual/clock.ts";
import { office, seconds } from "../support/virtual/office.ts";

describe("a refresh", () => {
  test.each([
    ["longer", 60, 600],
    ["shorter", 600, 60],
  ])("for a %s time makes the binding lapse at that time", async (_, first, second) => {
    const { ann, clock, store, place } = await office();
    await ann.register({ Expires: String(first) });
    await ann.register({ Expires: String(second) });
    await clock.advance(seconds(second - 1));
    expect([place.core.census().bindings, store.rows.size]).toEqual([1, 1]);
    await clock.advance(seconds(2));
    expect([place.core.census().bindings, store.rows.size]).toEqual([0, 0]);
  });

  test("is answered with the date of its own second", async () => {
    const { ann, clock } = await office();
    const dateOfNext = async () => Date.parse((await ann.register()).headers.get("date")!);
    const first = await dateOfNext();
    await clock.advance(seconds(5));
    expect((await dateOfNext()) - first).toBeGreaterThanOrEqual(seconds(5));
  });

  test("moves a binding from the edge that was stored with it to its own", async () => {
    const { ann, place } = await office();
    const bound = () => place.core.routing.location.bindings("ann")[0]!;
    await ann.register();
    const elsewhere = { ...bound(), flow: { ...bound().flow, edge: "b" } };
    await Promise.all([place.core.routing.location.replace("ann", [elsewhere]), place.settle()]);
    await place.restart();
    expect(bound().flow.edge).toBe("b");
    await ann.register();
    expect([bound().lastEvent, bound().flow.edge]).toEqual(["refreshed", undefined]);
  });
});

test("a stored browser is taken up if its connection is still open, and goes when that closes", async () => {
  const clock = new VirtualClock();
  const flowOf = (connection: string): Flow => ({
    protocol: "WS",
    address: "198.51.100.1",
    port: 9,
    connection,
    edge: "b",
  });
  const [open, lost] = ["open", "lost"].map((name) => ({
    uri: `sip:ann@${name}.invalid`,
    parameters: "",
    callId: name,
    cseq: 1,
    expiresAt: clock.now() + seconds(60),
    flow: flowOf(name),
  }));
  const stored = new Map<string, readonly Binding[]>([["ann", [open!, lost!]]]);
  const transport = { isOpen: ({ connection }: Flow) => connection === "open" };
  const location = new Location({ clock, transport } as Endpoint, {
    load: async () => [...stored].map(([address, record]) => ({ address, key: "", record })),
    put: async (address, _key, record) => void stored.set(address, record),
    delete: async (address) => void stored.delete(address),
  });

  await location.restore(() => true);
  expect([location.bindings("ann"), stored.get("ann")]).toEqual([[open], [open]]);
  location.closed(flowOf("open"));
  expect([location.size, stored.size]).toEqual([0, 0]);
});
