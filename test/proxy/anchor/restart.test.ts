import { describe, expect, test } from "vitest";
import { minutes, seconds, type Office } from "../../support/virtual/office.ts";
import { connect, directionIn, phoneSdp, scene } from "./scene.ts";

const kindsIn = ({ store }: Office) => [...new Set([...store.rows.values()].map(({ kind }) => kind))];

describe("a call between phones", () => {
  test.each(["a crash", "a stop"])("goes on after %s, and can be held and hung up", async (end) => {
    const { ann, nat, place, mixer, clock, held } = await scene();
    const { outgoing, incoming } = await connect(ann, nat);
    const before = mixer.openStreams.map(({ port, settings }) =>
      JSON.parse(JSON.stringify({ port, settings, restored: true })),
    );
    if (end === "a stop") await Promise.all([place.core.stop(), place.settle()]);
    await place.restart(seconds(1));
    await place.settle();
    expect([mixer.openRooms.length, mixer.openStreams]).toMatchObject([1, before]);

    for (const stream of mixer.openStreams) stream.packetsReceived = 1;
    await clock.advance(minutes(2));
    await outgoing.reinvite(phoneSdp("sendonly"));
    expect([directionIn(incoming.remoteSdp), incoming.remotePort]).toEqual(["sendonly", before[1]!.port]);
    await incoming.hangUp();
    expect([outgoing.ending, await held(), kindsIn(place)]).toEqual(["they-left", 0, ["bindings"]]);
  });

  test("is stored before the caller has its 200", async () => {
    const { ann, nat, place, store, clock } = await scene();
    store.latency = 300;
    const outgoing = ann.dial("nat");
    await (await nat.incoming()).pickUp();
    await clock.until(() => outgoing.final);
    expect(kindsIn(place)).toContain("anchors");
  });

  test.each(["denies the call", "accepts any OPTIONS"])("ends if a phone hung up meanwhile and %s", async (manner) => {
    const { ann, nat, place, mixer, clock, held } = await scene();
    const { outgoing, incoming } = await connect(ann, nat);
    await incoming.request("INFO");
    incoming.dialog.release(incoming.session!);
    if (manner !== "denies the call") nat.intercept = (transaction) => Boolean(transaction.reply(200));
    await place.restart(minutes(1));
    await place.settle();
    mixer.streamAt(outgoing.remotePort).packetsReceived = 1;
    await clock.advance(seconds(6));
    if (manner !== "denies the call") mixer.streamAt(incoming.remotePort).events.silent();
    await place.settle();

    expect([outgoing.ending, await held(), kindsIn(place)]).toEqual(["they-left", 0, ["bindings"]]);
  });

  test("gets BYEs if one of its ports has been taken", async () => {
    const { ann, nat, place, mixer, clock } = await scene();
    const { outgoing, incoming } = await connect(ann, nat);
    mixer.foreignPorts.add(incoming.remotePort);
    await place.restart(seconds(1));
    await clock.advance(seconds(2));
    expect([outgoing.ending, incoming.ending, mixer.openRooms]).toEqual(["they-left", "they-left", []]);
  });

  test("gets BYEs and no media after a long outage", async () => {
    const { ann, nat, place, mixer } = await scene();
    const { outgoing, incoming } = await connect(ann, nat);
    await place.restart(minutes(6));
    await place.settle();
    expect([outgoing.ending, incoming.ending, mixer.openRooms]).toEqual(["they-left", "they-left", []]);
  });
});

test("a call with a browser ends at once for the phone, and for the browser when it is back", async () => {
  const { ann, wes, place, clock, held } = await scene();
  const { outgoing, incoming } = await connect(wes, ann);
  await outgoing.request("INFO");
  await incoming.request("INFO");
  await place.restart(seconds(1));
  await place.settle();
  expect([incoming.ending, outgoing.ending]).toEqual(["they-left", undefined]);

  await clock.advance(seconds(3));
  wes.reconnect();
  await wes.register();
  await clock.advance(seconds(1.1));
  expect([outgoing.ending, await held(), kindsIn(place)]).toEqual(["they-left", 0, ["bindings"]]);
});
