import { describe, expect, test } from "vitest";
import type { Call } from "../support/virtual/call.ts";
import { minutes, NOTHING, office, seconds } from "../support/virtual/office.ts";
import { meeting, on, restart, userIn } from "./meeting.ts";

/** The phone ends the call while nobody is listening. */
function forget(call: Call) {
  call.dialog.release(call.session!);
}

describe("a call that cannot go on", () => {
  test.each([
    ["has hung up, though it accepts any OPTIONS", seconds(6)],
    ["is switched off", seconds(38)],
    ["has lost its connection and is silent", seconds(16)],
  ])("ends when its phone %s", async (fate, within) => {
    const { place, room, chair, clock, streamOf } = await meeting();
    const di = place.device("di", { protocol: fate.includes("connection") ? "TCP" : "UDP" });
    const call = await di.call(room);
    di.intercept = (transaction) => transaction.request.method === "OPTIONS" && Boolean(transaction.reply(200));
    forget(call);
    di.host.online = fate !== "is switched off";
    await restart(place);
    streamOf(call).packetsReceived = 0;
    if (fate.includes("connection")) streamOf(call).events.silent();
    await clock.advance(within);

    expect([streamOf(call).closed, chair.rosters.at(-1)]).toEqual([true, "ann connected, bo connected, cy connected"]);
  });

  test("is not a phone that is only quiet", async () => {
    const { place, ann, clock } = await office();
    const call = await ann.call("standup");
    await place.restart();
    await clock.advance(minutes(2));
    expect([ann.received("INVITE").length, call.ending]).toEqual([1, undefined]);
  });

  test("a BYE that was sent during the outage arrives after it, and the meeting ends with its last caller", async () => {
    const { place, ann, clock } = await office();
    const call = await ann.call("conference");
    clock.after(500, () => call.session!.hangUp());
    await restart(place);
    await clock.advance(seconds(2));
    expect([(await ann.call(call.remoteTarget)).status, place.store.rows.size]).toEqual([404, 0]);
  });

  test.each([
    [minutes(6), "they-left"],
    [minutes(25 * 60), undefined],
  ])("gets no media after an outage of %i ms, and a BYE only on the same day", async (outage, ending) => {
    const { place, ann, mixer } = await office({ sessionExpires: 400_000 });
    const call = await ann.call("standup", { headers: { "Min-SE": "400000" } });
    await restart(place, outage);
    expect([mixer.streams.length, call.ending]).toEqual([1, ending]);
    expect(await place.leftovers()).toEqual(NOTHING);
  });

  test("is not one that has merely lasted long", async () => {
    const { place, ann, mixer, clock } = await office();
    await ann.call("standup");
    await clock.advance(minutes(14));
    await restart(place, minutes(3));
    expect(mixer.openStreams).toHaveLength(1);
  });

  test("gets a BYE if its account was removed or made anew, or its room became a relay", async () => {
    const { place, anns, bos, cys, mixer } = await meeting("board");
    place.users.delete("bo");
    place.users.set("cy", { name: "cy", id: "another" });
    await restart(place);
    expect([anns.ending, bos.ending, cys.ending, mixer.openStreams.length]).toEqual([
      undefined,
      "they-left",
      "they-left",
      1,
    ]);
    place.rooms.set("board", { name: "board", relay: true });
    await restart(place);
    expect([anns.ending, mixer.openStreams.length]).toEqual(["they-left", 0]);
  });

  test("is that of someone removed just before the crash, though its record is still there", async () => {
    const { place, anns, store, mixer } = await meeting();
    const calls = [...store.rows].filter(([, { kind }]) => kind === "participants");
    await anns.command("remove", on("bo"));
    for (const [key, row] of calls) store.rows.set(key, row);
    await restart(place);
    expect(mixer.openStreams).toHaveLength(2);
  });

  test("is one whose record cannot be read, which holds up no other", async () => {
    const { place, store, mixer } = await meeting();
    const row = [...store.rows.values()].find(({ kind }) => kind === "participants")!;
    row.json = JSON.stringify({ ...JSON.parse(row.json), session: {} });
    await restart(place);
    expect([mixer.openStreams.length, [...store.rows.values()].includes(row)]).toEqual([2, false]);
  });

  test("gets a BYE that says to call again if no port can be had", async () => {
    const { place, ann, mixer, clock } = await office();
    await ann.call("standup");
    const openRoom = mixer.openRoom.bind(mixer);
    mixer.openRoom = (mode) =>
      Object.assign(openRoom(mode), { restoreStream: () => Promise.reject(new Error("Taken")) });
    await restart(place);
    await clock.advance(seconds(2));
    expect(ann.received("BYE")[0]?.headers.get("reason")).toMatch(/cause=503.*Taken/);
  });

  test("is an invitation that rings: the phone stops, and whoever asked is told", async () => {
    const { place, ann, room, chair } = await meeting();
    const di = place.device("di");
    await di.register();
    const refer = await ann.refer(room, "di");
    await di.incoming();
    await place.settle();
    await restart(place);

    expect(
      place.network
        .sent(/^(CANCEL|SIP\/2.0 487|ACK)/)
        .slice(-3)
        .map(({ text }) => text.split(/ sip|\r/)[0]),
    ).toEqual(["CANCEL", "SIP/2.0 487 Request Terminated", "ACK"]);
    expect([refer.sipfrags.at(-1), refer.ended, userIn(chair, "di")]).toEqual([503, "noresource", undefined]);
    expect([...place.store.rows.values()].filter(({ kind }) => kind === "ringing")).toEqual([]);
  });

  test("is an invitation that was answered during the outage", async () => {
    const { place, ann, room, clock } = await meeting();
    const di = place.device("di");
    await di.register();
    await ann.refer(room, "di");
    const call = await di.incoming();
    clock.after(100, () => void call.pickUp());
    await restart(place);
    await clock.advance(seconds(1));
    expect(call.ending).toBe("they-left");
  });
});

test.each([
  ["once its call is no longer stored", 300, []],
  ["after a second if the store does not answer", seconds(20), ["participants"]],
])("a BYE is answered %s", async (_when, latency, stillStored) => {
  const { ann, bo, store, clock, mixer } = await office();
  await bo.call("standup");
  const { dialog } = await ann.call("standup");
  store.latency = latency;
  const stored = () => [...store.rows.values()].filter(({ key }) => key.startsWith("sip:ann@")).map(({ kind }) => kind);
  let atAnswer;
  dialog.send(dialog.build("BYE", []), ({ status }) => (atAnswer = [status, stored()]));

  await clock.advance(100);
  expect([atAnswer, mixer.openStreams.length]).toEqual([undefined, 1]);
  await clock.advance(seconds(1));
  expect(atAnswer).toEqual([200, stillStored]);
});
