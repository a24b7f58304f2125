// What a bus promises, on the virtual network and on a real NATS.
import { randomBytes } from "node:crypto";
import { describe, expect, test } from "vitest";
import type { Bus } from "../../../../server/cluster/bus.ts";
import type { BusOptions } from "../../../../server/cluster/nats/index.ts";
import { needs } from "../../../support/programs.ts";
import { VirtualNats } from "../../../support/virtual/bus.ts";
import { VirtualClock } from "../../../support/virtual/clock.ts";
import { listenAs } from "./listener.ts";
import { natsWith, realBus, until } from "./real.ts";

interface Network {
  open(name: string, options?: Partial<BusOptions>): Promise<Bus>;
  until(condition: () => boolean): Promise<unknown>;
  stop(): Promise<void>;
  start(): Promise<void>;
}

const MAX_PAYLOAD = 65_536;

async function virtual(): Promise<Network> {
  const clock = new VirtualClock();
  const nats = new VirtualNats(clock);
  nats.maxPayload = MAX_PAYLOAD;
  return {
    open: async (name, options) => nats.open(name, options),
    until: (condition) => clock.until(condition),
    stop: async () => nats.cut(),
    start: async () => nats.restore(),
  };
}

async function real(): Promise<Network> {
  const nats = await natsWith(`max_payload: ${MAX_PAYLOAD}`);
  return {
    open: (_name, options) => realBus({ nats: nats.url }, options),
    until,
    stop: () => nats.kill(),
    start: () => nats.start(),
  };
}

function suite(newNetwork: () => Promise<Network>) {
  async function cluster() {
    const network = await newNetwork();
    /** Its own message coming back shows that NATS has its subscriptions. */
    async function attach(id: string, bus: Bus) {
      const node = listenAs(id, bus);
      bus.send(id, { head: "ready" });
      await network.until(() => node.heard.includes(`${id}: ready`));
      node.heard.splice(node.heard.indexOf(`${id}: ready`), 1);
      node.envelopes.length = 0;
      return node;
    }
    const join = async (id: string, options?: Partial<BusOptions>) => attach(id, await network.open(id, options));
    return { network, attach, join, a: await join("a"), b: await join("b") };
  }

  test("heads and bodies arrive as they were sent", async () => {
    const { network, a, b } = await cluster();
    const sent = [
      { head: { text: '모임 "\n\ud800', list: [1, null] }, body: Buffer.from([0, 10, 13, 255]) },
      { head: "no body" },
      { head: null, body: Buffer.alloc(0) },
    ];
    for (const envelope of sent) a.bus.send("b", envelope);
    await network.until(() => b.envelopes.length === sent.length);
    expect(b.envelopes).toEqual(sent);
  });

  test("sends and broadcasts keep their order, and reach only whom they are for", async () => {
    const { network, join, a, b } = await cluster();
    const c = await join("c");
    a.bus.send("b", { head: 1 });
    a.bus.broadcast({ head: 2 });
    a.bus.send("c", { head: 3 });
    a.bus.send("b", { head: 4 });
    a.bus.broadcast({ head: 5 });
    a.bus.send("a", { head: 6 });
    await network.until(() => [b, c].every(({ heard }) => heard.includes("a: 5")) && a.heard.includes("a: 6"));
    expect([a.heard, b.heard, c.heard]).toEqual([["a: 6"], ["a: 1", "a: 2", "a: 4", "a: 5"], ["a: 2", "a: 3", "a: 5"]]);
  });

  test("16 MiB arrive whole, in their place", async () => {
    const { network, a, b } = await cluster();
    const body = randomBytes(16 * 2 ** 20);
    for (const envelope of [{ head: 1 }, { head: 2, body }, { head: 3 }]) a.bus.send("b", envelope);
    await network.until(() => b.heard.includes("a: 3"));
    expect(b.heard).toEqual(["a: 1", "a: 2", "a: 3"]);
    expect(b.envelopes[1]?.body?.equals(body)).toBe(true);
  });

  test("what is sent while NATS is away is reported missing, though nothing follows it, and never comes", async () => {
    const { network, a, b } = await cluster();
    await network.stop();
    await network.until(() => !a.bus.isLinked && !b.bus.isLinked);
    a.bus.send("b", { head: "lost" });
    await network.start();
    await network.until(() => b.heard.length > 0);
    a.bus.send("b", { head: "next" });
    await network.until(() => b.heard.includes("a: next"));
    expect(b.heard).toEqual(["a: missed", "a: next"]);
    expect([a.heard, a.links, b.links]).toEqual([[], [false, true], [false, true]]);
  });

  test("a newcomer is told that it has missed earlier broadcasts", async () => {
    const { network, join, a, b } = await cluster();
    a.bus.broadcast({ head: "early" });
    await network.until(() => b.heard.length > 0);
    const c = await join("c");
    a.bus.send("c", { head: "late" });
    await network.until(() => c.heard.includes("a: late"));
    expect(c.heard).toEqual(["a: missed", "a: late"]);
  });

  test("under a new id, a node speaks as that and hears nothing for the old one", async () => {
    const { network, attach, a, b } = await cluster();
    b.bus.send("a", { head: 1 });
    const again = await attach("b2", b.bus);
    b.bus.send("a", { head: 2 });
    a.bus.send("b", { head: 3 });
    a.bus.send("b2", { head: 4 });
    await network.until(() => again.heard.includes("a: 4") && a.heard.includes("b2: 2"));
    expect([a.heard, b.heard, again.heard]).toEqual([["b: 1", "b2: 2"], [], ["a: 4"]]);
  });

  test("another installation is not heard, and another secret is dropped and logged", async () => {
    const { network, join } = await cluster();
    const logged: string[] = [];
    const c = await join("c", { log: (_level, message) => logged.push(message) });
    const neighbour = await join("n", { installation: "other" });
    neighbour.bus.broadcast({ head: "next door" });
    await neighbour.bus.close();
    const stranger = await join("s", { secret: "another" });
    stranger.bus.send("c", { head: "unsealed" });
    await stranger.bus.close();
    (await join("d")).bus.send("c", { head: "ours" });
    await network.until(() => c.heard.length > 0);
    expect(c.heard).toEqual(["d: ours"]);
    expect(logged).toEqual([expect.stringContaining("not sealed with this installation's secret")]);
  });

  test("what is sent just before closing arrives", async () => {
    const { network, a, b } = await cluster();
    a.bus.broadcast({ head: "goodbye" });
    await a.bus.close();
    a.bus.broadcast({ head: "too late" });
    await network.until(() => b.heard.length > 0);
    expect(b.heard).toEqual(["a: goodbye"]);
  });
}

describe("on virtual time", () => suite(virtual));
describe.runIf(needs("nats-server"))("on NATS", () => suite(real));
