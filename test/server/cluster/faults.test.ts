import { describe, expect, test } from "vitest";
import { LAMP, talk } from "../../presence/scene.ts";
import { seconds } from "../../support/virtual/office.ts";
import { lamps, listState, watchList } from "../../support/virtual/watching.ts";
import { isRising, sequences, threeNodes } from "./scene.ts";

describe("a node dies", () => {
  test("its addresses are served within 5 s, with their bindings, ETags and subscriptions", async () => {
    const { clock, one, two, three, person } = await threeNodes();
    const [ann, bo] = [person("ann", one, two, { protocol: "WS" }), person("bo", two, three)];
    await ann.register();
    const published = await ann.publish("away");
    const [watch, listed] = [await bo.watch(ann.user), await watchList(bo, [ann.user])];

    await one.kill();
    const start = clock.now();
    // Over a connection nobody sends it again, so the node that took it must.
    const reply = await ann.publish("busy", published);
    expect([reply.status, clock.now() - start < seconds(5)]).toEqual([200, true]);
    await clock.advance(seconds(1));

    expect([watch.statuses.at(-1), listState(listed), isRising(sequences(watch))]).toEqual([
      "busy",
      { [ann.user]: "busy" },
      true,
    ]);
    bo.dial(ann.user);
    expect(await ann.incoming()).toBeDefined();
  });

  test("a UDP watcher that talked to it is told by another node where to refresh", async () => {
    const { place, clock, one, two, person } = await threeNodes();
    const [ann, bo] = [person("ann", two, two), person("bo", two, one)];
    const watch = await bo.watch(ann.user);

    await one.kill();
    await clock.advance(seconds(5));

    expect(watch.notifies.map(({ contacts }) => contacts[0]?.sip?.host)).toEqual([one.host.address, two.host.address]);
    expect(place.network.sent(/^NOTIFY/, bo.host).at(-1)?.from).toBe(two.host);
  });

  test("a watcher that has moved on is not sent back to where it had registered", async () => {
    const { place, clock, one, two, three, person } = await threeNodes();
    const [ann, bo] = [person("ann", two, two), person("bo", two, one)];
    await bo.register();
    await one.kill();
    await clock.advance(seconds(5));
    bo.reconnect(three.host);
    await bo.watch(ann.user);
    expect(place.network.sent(/^NOTIFY/, bo.host).map(({ from }) => from.address)).toEqual([three.host.address]);
  });

  test("the bindings of its WebSockets go", async () => {
    const { clock, one, two, three, person } = await threeNodes();
    const [ann, bo] = [person("ann", two, one, { protocol: "WS" }), person("bo", three, three)];
    await ann.register();
    const watch = await bo.watch(ann.user);
    await one.kill();
    await clock.advance(seconds(5));
    expect(watch.statuses).toEqual(["online", "offline"]);
  });

  test.each(["caller", "callee"])("a call goes on with its lamps lit when the %s's owner is the one", async (whose) => {
    const { clock, one, two, three, person } = await threeNodes();
    const [ann, bo, cy] = [person("ann", one, three), person("bo", two, three), person("cy", three, three)];
    await bo.register();
    const call = await talk(ann, bo);
    const watches = [await cy.watch(ann.user, LAMP), await cy.watch(bo.user, LAMP)];

    await (whose === "caller" ? one : two).kill();
    await clock.advance(seconds(6));
    expect(new Set(watches.flatMap(lamps))).toEqual(new Set(["busy"]));
    await call.hangUp();
    await clock.advance(seconds(1));

    expect(watches.map((watch) => lamps(watch).at(-1))).toEqual(["idle", "idle"]);
  });
});

describe("a node that comes back", () => {
  test("from a pause stores and says nothing in the name of what it has lost", async () => {
    const { place, clock, one, two, three, person } = await threeNodes();
    const [ann, bo] = [person("ann", one, one), person("bo", two, one)];
    const watch = await bo.watch(ann.user);
    const published = await ann.publish("away");
    await place.settle();

    one.life.pause();
    // It waits in the paused node's socket, and would be its own to answer.
    ann.begin(ann.publication("on-the-phone", published), ann.send).cancel();
    await clock.advance(seconds(5));
    ann.reconnect(three.host);
    await ann.publish("busy", published);
    await clock.advance(seconds(1));
    one.life.resume();
    await clock.advance(seconds(40));
    await place.balanced();

    expect([watch.statuses.includes("on-the-phone"), watch.statuses.at(-1)]).toEqual([false, "busy"]);
    const sent = place.network.sent(/^NOTIFY/, bo.host).map(({ text }) => Number(/^CSeq: (\d+)/m.exec(text)![1]));
    expect(sent).toEqual(sent.toSorted((a, b) => a - b));
  });

  test("does not pass on a NOTIFY that reached it before its pause", async () => {
    const { place, clock, one, two, person } = await threeNodes();
    const [ann, bo] = [person("ann", two, two), person("bo", two, one)];
    await bo.watch(ann.user);
    one.life.pause();
    await ann.publish("away");
    await clock.advance(seconds(9));
    const before = place.network.sent(/^NOTIFY/, bo.host).length;
    const last = /^CSeq: (\d+)/m.exec(place.network.sent(/^NOTIFY/, bo.host).at(-1)!.text)![1];

    one.life.resume();
    await clock.advance(seconds(3));

    const later = place.network.sent(/^NOTIFY/, bo.host).slice(before);
    expect(later.filter(({ text }) => Number(/^CSeq: (\d+)/m.exec(text)![1]) <= Number(last))).toEqual([]);
  });

  test("from being cut off from the database had sent its clients away and closed its rooms", async () => {
    const { place, clock, one, two, person } = await threeNodes();
    const room = place.nameOn(one, "room");
    await place.setRoom(room);
    const [ann, bo] = [person("ann", two, one, { protocol: "WS" }), person("bo", two, two)];
    await ann.register();
    await bo.call(room);

    place.leases.outages.set(one.name, "cut");
    await clock.advance(seconds(5));
    expect([ann.host.isOpen(ann.flow), place.mixer.openRooms.length, one.node.trouble]).toEqual([
      false,
      1,
      "The node cannot renew its leases.",
    ]);
    expect((await person("cy", two, one).publish("away")).status).toBe(503);

    place.leases.outages.clear();
    await clock.advance(seconds(3));
    await place.balanced();
    expect(one.node.trouble).toBeUndefined();
  });

  test("from being cut off from NATS had left its UDP clients to the others", async () => {
    const { place, clock, one, two, person } = await threeNodes();
    const [ann, bo] = [person("ann", two, two), person("bo", two, one)];
    const watch = await bo.watch(ann.user);
    place.nats.cut(one.name, seconds(2));
    await clock.advance(seconds(7));
    expect(watch.notifies.at(-1)?.contacts[0]?.sip?.host).toBe(two.host.address);
  });

  test("from being cut off from NATS had given its addresses to the others", async () => {
    const { place, clock, one, two, three, person } = await threeNodes();
    const [ann, bo] = [person("ann", one, two), person("bo", three, three)];
    const watch = await bo.watch(ann.user);

    place.nats.cut(one.name, seconds(2));
    await clock.advance(seconds(7));
    await ann.publish("away");
    await place.settle();
    expect([one.partitions, watch.statuses.at(-1)]).toEqual([[], "away"]);

    place.nats.restore();
    await place.balanced();
    await clock.advance(seconds(2));
    expect([watch.ended, isRising(sequences(watch))]).toEqual([undefined, true]);
  });
});

describe.each([3, 45])("an outage of %i s", (length) => {
  test.each(["PostgreSQL", "NATS"])("of %s moves nothing, and ends no subscription or meeting", async (service) => {
    const { place, clock, one, two, three, person } = await threeNodes();
    const room = place.nameOn(one, "room");
    await place.setRoom(room);
    const [ann, bo, cy] = [
      person("ann", one, one),
      person("bo", two, three, { protocol: "TCP" }),
      person("cy", three, two),
    ];
    const [watch, listed, call] = [await bo.watch(ann.user), await watchList(cy, [ann.user]), await cy.call(room)];
    const epochs = place.leases.leases.map(({ epoch }) => epoch);

    if (service === "NATS") place.nats.cut(undefined, 500);
    else place.leases.outage = "refused";
    const during = ann.begin(ann.publication("away"));
    await clock.advance(seconds(length));
    expect(place.mixer.openStreams).toHaveLength(1);
    place.nats.restore();
    place.leases.outage = undefined;
    await clock.advance(seconds(2));
    await ann.publish("busy", during.replies.at(-1));
    await clock.advance(seconds(40));

    expect([watch.statuses.at(-1), listState(listed), call.ending]).toEqual([
      "busy",
      { [ann.user]: "busy" },
      undefined,
    ]);
    expect(place.leases.leases.map(({ epoch }) => epoch)).toEqual(epochs);
  });
});

test("a rolling upgrade refuses no request and ends no subscription", async () => {
  const { place, clock, one, two, three, person } = await threeNodes();
  const front = place.addNode();
  await front.start();
  await place.balanced();
  const people = [one, two, three].map((owner) => person("ann", owner, front, { protocol: "TCP" }));
  const bo = person("bo", two, front);
  const watches = [];
  for (const { user } of people) watches.push(await bo.watch(user));
  const listed = await watchList(
    bo,
    people.map(({ user }) => user),
  );
  const requests: ReturnType<typeof bo.begin>[] = [];
  const keepAsking = () => {
    for (const device of people) requests.push(device.begin(device.build("REGISTER", device.user)));
    asking = clock.after(70, keepAsking);
  };
  let asking = clock.after(0, keepAsking);

  for (const node of [one, two, three]) {
    await node.stop();
    await node.start();
    await place.balanced();
  }
  asking.cancel();
  for (const device of people) await device.publish("away");
  await clock.advance(seconds(2));

  expect(new Set(requests.map(({ replies }) => replies.at(-1)?.status))).toEqual(new Set([200]));
  expect(watches.map((watch) => [watch.statuses.at(-1), isRising(sequences(watch))])).toEqual(
    Array(3).fill(["away", true]),
  );
  expect(Object.values(listState(listed))).toEqual(["away", "away", "away"]);
});

test("a node that joins is given no partition with a meeting", async () => {
  const { place, one, person } = await threeNodes();
  const ann = person("ann", one, one);
  const rooms = Array.from({ length: 12 }, (_, index) => `room${index}`);
  for (const room of rooms) await place.setRoom(room).then(() => ann.call(room));
  const holders = rooms.map((room) => place.ownerOf(room));
  await place.addNode().start();
  await place.balanced();
  expect(rooms.map((room) => place.ownerOf(room))).toEqual(holders);
});
