import { describe, expect, test } from "vitest";
import type { ServerTransaction } from "../../../sip/index.ts";
import { VirtualClock } from "../../support/virtual/clock.ts";
import { LATENCY, Network } from "../../support/virtual/network.ts";
import { minutes, NOTHING, office, seconds } from "../../support/virtual/office.ts";
import { endpointOn } from "./bench.ts";

const seeds = (count: number) => Array.from({ length: count }, (_, at) => at + 1);

/** It rings at once, and repeats a 2xx as a user agent's core must. */
function answering(clock: VirtualClock, status: number) {
  return (transaction: ServerTransaction) => {
    const repeats = transaction.request.method === "INVITE" && status === 200 ? 12 : 1;
    if (transaction.request.method === "INVITE") transaction.reply(180);
    for (let count = 0; count < repeats; count++) clock.after(300 + 2000 * count, () => transaction.reply(status));
  };
}

describe("with 30% of datagrams lost, 30% doubled and 30% delayed", () => {
  test.each([
    ["MESSAGE", 200],
    ["INVITE", 200],
    ["INVITE", 486],
  ])("each %s reaches its handler once and gets its %i, and nothing is left", async (method, status) => {
    let timedOut = 0;
    for (const seed of seeds(200)) {
      const clock = new VirtualClock();
      const network = new Network(clock);
      network.degrade(0.3, seed);
      const client = endpointOn(network, "192.0.2.1");
      const server = endpointOn(network, "192.0.2.2", { handler: answering(clock, status) });
      const flow = client.host.open("UDP", server.host);
      const all = seeds(5).map(() => client.send(method, { flow }));
      await clock.advance(minutes(2));

      for (const { request, statuses } of all) {
        const handled = server.inbox.filter((one) => one.request.callId === request.headers.get("call-id"));
        const finals = statuses().filter((one) => one >= 200);
        if (finals[0] === 408) timedOut++;
        expect(finals[0] === 408 ? [0, 1] : [1], `seed ${seed}`).toContain(handled.length);
        const outcomes = method === "INVITE" && status === 200 ? [...new Set(finals)] : finals;
        expect([[status], [408]], `seed ${seed}`).toContainEqual(outcomes);
      }
      expect([client.endpoint.transactions, server.endpoint.transactions, clock.pending]).toEqual([0, 0, 0]);
    }
    // Eleven round trips all fail once in 1,600 times, and seven INVITEs are all lost once in 4,600.
    expect(timedOut).toBeLessThanOrEqual(3);
  });

  /** SIP gives up when every try is lost. Here no message is lost three times on one hop, so it never may. */
  async function lossyOffice(seed: number) {
    const scene = await office();
    scene.network.degrade(0.3, seed);
    const { fate } = scene.network;
    const losses = new Map<string, number>();
    scene.network.fate = (packet) => {
      const message = packet.text.replace(/^Via: .*/m, "");
      const delays = fate(packet);
      if (delays.length > 0) return delays;
      losses.set(message, (losses.get(message) ?? 0) + 1);
      return losses.get(message)! > 2 ? [LATENCY] : [];
    };
    return { ...scene, quiet: () => scene.clock.advance(seconds(40)) };
  }

  test.each(seeds(20))("a watcher follows what is published, in order (seed %i)", async (seed) => {
    const { ann, bo, place, quiet } = await lossyOffice(seed);
    const watch = await bo.watch("ann");
    let last;
    for (const status of ["away", "busy", "meal"] as const) {
      last = await ann.publish(status, last);
      await quiet();
    }
    await ann.publish(undefined, last, { Expires: "0" });
    await quiet();
    watch.subscriber.unsubscribe();
    expect(watch.statuses).toEqual(["offline", "away", "busy", "meal", "offline"]);
    expect(await place.leftovers()).toEqual(NOTHING);
  });

  test.each(seeds(20))("a call rings two devices once each, is answered and ends (seed %i)", async (seed) => {
    const { ann, bo, place, quiet } = await lossyOffice(seed);
    const mobile = place.device("bo");
    for (const device of [bo, mobile]) expect((await device.register({ Expires: "600" })).status).toBe(200);
    const call = ann.dial("bo");
    const [desk, other] = [await bo.incoming(), await mobile.incoming()];
    await quiet();
    await desk.answer();
    await quiet();
    expect([call.status, call.ending, desk.ending]).toEqual([200, undefined, undefined]);
    expect(other.cancelled).toBeDefined();
    await call.hangUp();
    await quiet();
    expect(desk.ending).toBe("they-left");
    expect([bo, mobile].map(({ inbox }) => inbox.map(({ request }) => request.method))).toEqual([
      ["INVITE", "BYE"],
      ["INVITE"],
    ]);
    expect(await place.leftovers(minutes(11))).toEqual(NOTHING);
  });

  test.each(seeds(20))("a conference invites by REFER, and its roster has no gap (seed %i)", async (seed) => {
    const { ann, bo, place, quiet } = await lossyOffice(seed);
    await bo.register({ Expires: "600" });
    const call = await ann.call("conference");
    const watch = await ann.watchRoom(call.remoteTarget);
    const refer = await ann.refer(call.remoteTarget, "bo");
    const invited = await (await bo.incoming()).answer();
    await quiet();
    expect([refer.sipfrags.at(-1), watch.rosters.at(-1)]).toEqual([200, "ann connected, bo connected"]);
    await invited.hangUp();
    await quiet();
    expect([watch.rosters.at(-1), bo.received("INVITE").length]).toEqual(["ann connected", 1]);
    await call.hangUp();
    expect(await place.leftovers(minutes(11))).toEqual(NOTHING);
  });
});
