import { describe, expect, test, vi } from "vitest";
import { noteOf } from "../../sip/index.ts";
import { minutes, NOTHING, office, seconds } from "../support/virtual/office.ts";
import { lamps, setRules } from "../support/virtual/watching.ts";
import { done, LAMP, report, talk } from "./scene.ts";

const REMOVE = { Expires: "0" };

describe("a registered phone", () => {
  test("is online until its registration lapses; a refresh or a second phone tells nobody", async () => {
    const { ann, bo, place, clock } = await office();
    const watch = await bo.watch("ann");
    await ann.register({ Expires: "60" });
    await ann.register({ Expires: "60" });
    await place.device("ann").register({ Expires: "60" });
    await clock.advance(seconds(61));
    expect(watch.statuses).toEqual(["offline", "online", "offline"]);
    expect(watch.bodies.join()).not.toContain("198.51");
  });

  test("that has withdrawn is offline, over a refresh and a restart, until it starts again", async () => {
    const { ann, bo, place } = await office();
    await ann.register();
    const watch = await bo.watch("ann");
    await ann.publish(undefined, await ann.publish("away"), REMOVE);
    await ann.register();
    await place.restart();
    await place.settle();
    await ann.register({ "Call-ID": "rebooted" });
    await place.settle();
    expect(watch.statuses).toEqual(["online", "away", "offline", "offline", "online"]);
    await ann.register(REMOVE);
    watch.subscriber.unsubscribe();
    expect(await place.leftovers()).toEqual(NOTHING);
  });

  test.each([false, true])("whose publication lapses is offline (server stopped: %s)", async (stopped) => {
    const { ann, bo, place, clock } = await office();
    await ann.publish("busy", undefined, { Expires: "60" });
    await ann.register();
    await (stopped ? place.restart(minutes(2)) : clock.advance(minutes(2)));
    expect((await bo.watch("ann")).statuses).toEqual(["offline"]);
  });

  test("that never publishes stays online when another device withdraws, or signs off", async () => {
    const { ann: desk, bo, place } = await office();
    const mobile = place.device("ann");
    for (const device of [desk, mobile]) await device.register();
    const watch = await bo.watch("ann");
    await mobile.publish(undefined, await mobile.publish("busy"), REMOVE);
    await place.settle();
    expect(watch.statuses).toEqual(["online", "busy", "online"]);
    await mobile.publish("offline");
    await mobile.register(REMOVE);
    await place.settle();
    expect(watch.statuses.at(-1)).toBe("online");
  });
});

describe("On the phone", () => {
  test("shows on both sides from the answer to the end, keeps the note, and gives way to the latest status", async () => {
    const { ann, bo, cy, place } = await office();
    await bo.register();
    const first = await ann.publish("away", undefined, {}, "In Busan");
    const [onAnn, onBo] = [await cy.watch("ann"), await cy.watch("bo")];
    const call = await talk(ann, bo);
    expect(noteOf(onAnn.documents.at(-1)!)).toBe("In Busan");
    await ann.publish("meal", first, {}, "In Busan");
    await call.hangUp();
    await place.settle();
    expect(onAnn.statuses).toEqual(["away", "on-the-phone", "meal"]);
    expect(onBo.statuses).toEqual(["online", "on-the-phone", "online"]);
  });

  test("shows for someone in a room, registered or not, until their last call ends", async () => {
    const { ann, bo, place } = await office();
    const watch = await bo.watch("ann");
    const calls = [await ann.call("standup"), await ann.call("conference")];
    for (const call of calls) await call.hangUp();
    await place.settle();
    expect(watch.statuses).toEqual(["offline", "on-the-phone", "offline"]);
  });
});

describe("Appear offline", () => {
  test.each(["UDP", "WS"] as const)("from a %s device hides other devices, calls and the lamp", async (protocol) => {
    const { ann: desk, bo, place } = await office();
    const device = place.device("ann", { protocol });
    const nobody = (await bo.watch("ann")).bodies[0];
    for (const one of [desk, device]) await one.register();
    const atDesk = await desk.publish("online");
    await report(place, "ann", "confirmed");
    const [watch, lamp] = [await bo.watch("ann"), await bo.watch("ann", LAMP)];

    const hiding = await device.publish("offline", undefined, {}, "Not here");
    await desk.publish("busy", atDesk);
    await report(place, "ann", "terminated");
    await report(place, "ann", "confirmed");
    expect([watch.bodies.slice(1), lamps(lamp)]).toEqual([[nobody], ["busy", "idle"]]);

    await device.publish("online", hiding);
    await place.settle();
    expect([watch.statuses.at(-1), lamps(lamp).at(-1)]).toEqual(["on-the-phone", "busy"]);
  });

  test("from a phone holds over a new connection and a restart", async () => {
    const { ann: desk, bo, place } = await office();
    const mobile = place.device("ann", { protocol: "TCP" });
    for (const one of [desk, mobile]) await one.register();
    await desk.publish("online");
    await mobile.publish("offline", undefined, { Contact: undefined });
    const watch = await bo.watch("ann");
    await place.restart();
    mobile.reconnect();
    await mobile.register();
    await place.settle();
    expect(watch.statuses).toEqual(["offline", "offline"]);
  });

  test("closed from a device that is not registered outranks registrations and calls, but no open device", async () => {
    const { ann, bo, place } = await office();
    await ann.register();
    await place.device("ann").publish("offline");
    await report(place, "ann", "confirmed");
    const [watch, lamp] = [await bo.watch("ann"), await bo.watch("ann", LAMP)];
    await ann.publish("online");
    await place.settle();
    expect([watch.statuses, lamps(lamp)]).toEqual([
      ["offline", "on-the-phone"],
      ["idle", "busy"],
    ]);
  });

  test("as a setting outlasts every device, and turning it off overrules what a phone said before", async () => {
    const { ann, bo, place } = await office();
    const choose = (appearOffline) => done(place, place.core.presence.agent.privacy.change("ann", { appearOffline }));
    const mobile = place.device("ann");
    await choose(true);
    await place.restart();
    const watch = await bo.watch("ann");
    for (const one of [ann, mobile]) await one.register();
    await mobile.publish("offline");
    await place.settle();
    expect(watch.statuses).toEqual(["offline"]);
    await choose(false);
    expect(watch.statuses).toEqual(["offline", "online"]);
  });
});

test("someone is available only when a watcher can see that, and conferencing hears of each change", async () => {
  const { ann, place } = await office();
  const heard = new Set<boolean>();
  const isAvailable = () => place.core.presence.isAvailableTo("bo", "ann");
  vi.spyOn(place.core.conferencing, "availabilityChanged").mockImplementation(() => void heard.add(isAvailable()));
  let last;
  const publish = (status) => async () => (last = await ann.publish(status, last));
  const steps: [() => Promise<unknown>, boolean][] = [
    [publish("online"), false],
    [() => ann.register(), true],
    [publish("busy"), false],
    [publish("away"), false],
    [publish("offline"), false],
    [publish("online"), true],
    [() => report(place, "ann", "early"), false],
    [() => report(place, "ann", "terminated"), true],
    [() => setRules(ann, { bo: "polite-block" }), false],
    [() => setRules(ann, { bo: "confirm" }), false],
    [() => setRules(ann, { bo: "block" }), false],
    [() => setRules(ann, { bo: "allow" }), true],
  ];
  for (const [step, expected] of steps) {
    heard.clear();
    await step();
    expect([...heard]).toEqual([expected]);
  }
});
