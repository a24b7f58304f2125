import { expect, test } from "vitest";
import { Overload } from "../../../sip/abuse/overload.ts";
import { VirtualClock } from "../../support/virtual/clock.ts";
import { office, seconds } from "../../support/virtual/office.ts";
import { RawPeer } from "../../support/virtual/raw-peer.ts";
import { requestText } from "../message/text.ts";

async function queueing() {
  const scene = await office();
  const queue = { delay: 0 };
  Object.assign(scene.place.host, { queueDelay: () => queue.delay });
  /** Keeps requests coming while the delay stands, and gives the last one's reply. */
  async function stand(delay: number, duration: number) {
    queue.delay = delay;
    for (const end = scene.clock.now() + duration; ; await scene.clock.advance(90)) {
      const reply = await scene.cy.request("OPTIONS", "sip:example.test");
      if (scene.clock.now() >= end) return reply;
    }
  }
  return { ...scene, stand };
}

test("a burst, or one long stall, sheds nothing", async () => {
  const { stand, clock, network } = await queueing();
  await stand(2000, 1500);
  await stand(0, 200);
  await clock.advance(seconds(30));
  await stand(30_000, 200);
  expect(network.sent(/^SIP\/2.0 503/)).toEqual([]);
});

test("a standing queue sheds new work, while refreshes and dialogs go on, until it has drained", async () => {
  const { ann, bo, stand, place } = await queueing();
  await ann.register();
  const publication = await ann.publish("away");
  const call = await ann.call("standup");

  const { status, headers } = await stand(400, 3200);
  expect([status, headers.get("retry-after")]).toEqual([503, expect.stringMatching(/^([5-9]|1[0-5])$/)]);
  expect([(await bo.register()).status, (await bo.call("standup")).final?.status]).toEqual([503, 503]);
  expect([(await ann.register()).status, (await ann.publish(undefined, publication)).status]).toEqual([200, 200]);
  expect(place.mixer.openStreams).toHaveLength(1);

  await stand(400, seconds(5));
  await call.hangUp();
  expect(place.mixer.openStreams).toEqual([]);

  await stand(0, seconds(8));
  expect((await bo.register()).status).toBe(200);
});

test("an overload does not make us reflect a flood with 503s", async () => {
  const { stand, place, network } = await queueing();
  await stand(400, 3500);
  const forged = new RawPeer(network, place.host);
  for (let sent = 0; sent < 1200; sent++) forged.send(requestText("INVITE sip:bo@example.test SIP/2.0"));
  await place.settle();
  expect(forged.statuses).toEqual(Array(1000).fill(503));
});

test("at twice the load that a queue serves, nearly all of its capacity stays useful and its delay short", async () => {
  const clock = new VirtualClock();
  const queue: number[] = [];
  const changes: boolean[] = [];
  const queueDelay = () => clock.now() - (queue[0] ?? clock.now());
  const overload = new Overload({ clock, queueDelay, onChange: (shedding) => changes.push(shedding) });
  let [served, longest, lot] = [0, 0, 0];
  // In each 10 ms, 20 requests come and there is time for 10. A refusal costs a tenth of serving.
  for (let step = 0; step < 3000; step++) {
    queue.push(...Array(20).fill(clock.now()));
    for (let time = 100; time > 0 && queue.shift() !== undefined;) {
      lot = (lot + 0.618) % 1;
      const shed = overload.shedding && overload.sheds("new", lot);
      time -= shed ? 1 : 10;
      if (!shed && step >= 1000) served++;
    }
    if (step >= 1000) longest = Math.max(longest, queueDelay());
    await clock.advance(10);
  }
  expect(served / 20_000).toBeGreaterThan(0.8);
  expect(longest).toBeLessThan(500);
  expect(changes).toEqual([true]);
});
