import { describe, expect, test } from "vitest";
import type { Call } from "../support/virtual/call.ts";
import { minutes, NOTHING, office, seconds } from "../support/virtual/office.ts";
import { meeting, press } from "./meeting.ts";

const withPin = (pin: string) => `sip:board@example.test;pin=${pin}`;

/** ann owns the room and is in it; bo has called and is being asked for the PIN. */
async function door() {
  const scene = await office();
  await scene.place.setRoom("board", { pin: "007", owners: ["ann"] });
  const anns = await scene.ann.call("board");
  const watch = await scene.ann.watchRoom("board");
  const call = await scene.bo.call("board");
  return { ...scene, anns, watch, call, stream: scene.mixer.streamAt(call.remotePort) };
}

const relay = (call: Call, key: string) =>
  call.send("INFO", "application/dtmf-relay", `Signal=${key}\r\nDuration=160\r\n`);

describe("a caller at the PIN", () => {
  test("is kept from the sound, roster, chat and invitations until the digits and # are in", async () => {
    const { anns, bo, call, stream, watch, place, mixer } = await door();
    expect([call.final?.headers.get("moim-admission"), stream.playing]).toEqual(["pin", ["enter-pin"]]);
    await anns.send("MESSAGE", "text/plain", "secret");
    const tries = [
      await call.request("SUBSCRIBE", [["Event", "conference"]]),
      await call.request("REFER", [["Refer-To", "<sip:bo@example.test>"]]),
      await call.send("MESSAGE", "text/plain", "hello"),
      await bo.watchRoom("board"),
      await bo.refer("board", "bo"),
    ];
    expect(tries.map(({ status }) => status)).toEqual([403, 403, 403, 403, 403]);
    await press(place, call, "0");
    expect(stream.playing).toBeUndefined();
    await press(place, call, "07");
    expect([stream.standing.admitted, watch.rosters, bo.inbox]).toEqual([false, ["ann connected"], []]);
    await press(place, call, "#");
    expect([stream.standing.admitted, watch.rosters.at(-1)]).toEqual([true, "ann connected, bo connected"]);
    expect(mixer.openRooms[0]?.sounds).toEqual(["join"]);
  });

  test("has three tries, in which leading zeros count and * starts again", async () => {
    const { call, stream, place, cy, mixer } = await door();
    await press(place, call, "7#0070#");
    expect(stream.prompts.at(-1)).toEqual(["wrong-pin", "enter-pin"]);
    await press(place, call, "99*007#");
    expect(stream.standing.admitted).toBe(true);

    const cys = await cy.call("board");
    await press(place, cys, "1#2#3#007#");
    const refused = mixer.streamAt(cys.remotePort);
    expect([refused.standing.admitted, refused.playing, cys.ending]).toEqual([
      false,
      ["wrong-pin", "goodbye"],
      undefined,
    ]);
    refused.finishPrompt();
    await place.settle();
    expect(cys.ending).toBe("they-left");
  });

  test("may type by INFO in either format, and a key sent both ways counts once", async () => {
    const { call, stream, place, cy, mixer } = await door();
    for (const key of ["0", "0", "7", "11"]) await relay(call, key);
    expect(stream.standing.admitted).toBe(true);

    const both = await cy.call("board");
    await press(place, both, "00");
    for (const key of "007") await both.send("INFO", "application/dtmf", key);
    await press(place, both, "7#");
    await relay(both, "#");
    expect(mixer.streamAt(both.remotePort).standing.admitted).toBe(true);
    for (const key of "*6") {
      await press(place, both, key);
      await relay(both, key);
    }
    expect(mixer.streamAt(both.remotePort).standing.muted).toBe(true);
  });

  test("gets a clear answer to an INFO that holds no key", async () => {
    const { call } = await door();
    const replies = [await call.request("INFO"), await relay(call, "x"), await call.send("INFO", "text/plain", "1")];
    expect(replies.map(({ status }) => status)).toEqual([200, 400, 415]);
  });

  test("who forgets the # gets in after half a minute, and one who types nothing is let go", async () => {
    const { call, stream, cy, anns, watch, place, clock } = await door();
    const silent = await cy.call("board");
    await press(place, call, "007");
    await clock.advance(seconds(31));
    expect([stream.standing.admitted, silent.ending]).toEqual([true, undefined]);
    await clock.advance(seconds(70));
    expect(silent.ending).toBe("they-left");
    for (const one of [call, anns]) await one.hangUp();
    watch.subscriber.unsubscribe();
    expect(await place.leftovers()).toEqual(NOTHING);
  });

  test("is told if the room was locked meanwhile", async () => {
    const { anns, call, stream, place, clock } = await door();
    await anns.command("lock");
    await press(place, call, "007#");
    expect([stream.standing.admitted, stream.playing]).toEqual([false, ["locked", "goodbye"]]);
    await clock.advance(seconds(9));
    expect(call.ending).toBe("they-left");
  });

  test("in a browser is told by INFO when they are in", async () => {
    const { place } = await door();
    const browser = place.device("cy", { protocol: "WS" });
    await press(place, await browser.call("board"), "007#");
    expect(browser.received("INFO").map(({ headers }) => headers.get("moim-admission"))).toEqual(["admitted"]);
  });

  test("takes no place from others, and cannot wait on many calls", async () => {
    const { ann, bo, place } = await office({ maxParticipants: 4 });
    await place.setRoom("board", { pin: "007" });
    const statuses = [];
    for (let count = 0; count < 4; count++) statuses.push((await bo.call("board")).status);
    for (let count = 0; count < 4; count++) statuses.push((await ann.call(withPin("007"))).status);
    expect(statuses).toEqual([200, 200, 200, 486, 200, 200, 200, 200]);
  });
});

test("guesses add up over calls, keypad and URI alike, and hold back only the guesser", async () => {
  const { bo, cy, call, stream, place, clock } = await door();
  await press(place, call, "1#");
  for (let guess = 0; guess < 9; guess++) await bo.watchRoom(withPin(`9${guess}`));
  await press(place, call, "007#");
  const [right, keypad] = [await bo.call(withPin("007")), await bo.call("board")];
  expect([stream.standing.admitted, right.status, keypad.status]).toEqual([false, 403, 403]);
  expect(Number(right.final?.headers.get("retry-after"))).toBeGreaterThan(50);
  expect((await cy.call(withPin("007"))).status).toBe(200);
  await clock.advance(minutes(1));
  expect((await bo.call(withPin("007"))).status).toBe(200);
});

test("a subscription ends with the call that it rested on, or when the PIN that it gave is changed", async () => {
  const { bo, cy, call, watch, place } = await door();
  await press(place, call, "007#");
  const [inside, outside] = [await bo.watchRoom("board"), await cy.watchRoom(withPin("007"))];
  await call.hangUp();
  expect([inside.ended, outside.ended]).toEqual(["rejected", undefined]);
  await place.setRoom("board", { pin: "008" });
  expect([outside.ended, watch.ended]).toEqual(["rejected", undefined]);
});

test("a subscription that gave the PIN from inside outlasts the call and a restart, unless the PIN was wrong", async () => {
  const { bo, cy, call, place } = await door();
  await press(place, call, "007#");
  const cys = await cy.call(withPin("007"));
  const [right, wrong] = [await bo.watchRoom(withPin("007")), await cy.watchRoom(withPin("008"))];
  expect([right.status, wrong.status]).toEqual([200, 200]);
  await call.hangUp();
  await cys.hangUp();
  await place.restart();
  await place.settle();
  expect([right.ended, wrong.ended]).toEqual([undefined, "rejected"]);
});

test("guesses from inside add up too", async () => {
  const { bo, call, place } = await door();
  await press(place, call, "007#");
  for (let guess = 0; guess < 10; guess++) await bo.watchRoom(withPin(`9${guess}`));
  const watch = await bo.watchRoom(withPin("007"));
  await call.hangUp();
  expect([watch.status, watch.ended]).toEqual([200, "rejected"]);
});

test("tones mark arrivals and departures, but not a second device", async () => {
  const { bos, room, place, mixer } = await meeting();
  await (await place.device("bo").call(room)).hangUp();
  await bos.hangUp();
  expect(mixer.openRooms[0]?.sounds).toEqual(["join", "join", "leave"]);
});
