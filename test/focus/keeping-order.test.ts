import { describe, expect, test } from "vitest";
import { RESOURCE_LISTS_TYPE, ROOM_COMMAND_TYPE, type RoomCommand } from "../../sip/index.ts";
import type { Device } from "../support/virtual/device.ts";
import { minutes, NOTHING, office, seconds, uriOf, type Office } from "../support/virtual/office.ts";
import { lamps, resourceList } from "../support/virtual/watching.ts";
import { cutOff, guestBy, makeLink, meeting, on, order, press } from "./meeting.ts";

const begin = (device: Device, room: string, command: RoomCommand) =>
  device.begin(device.build("MESSAGE", room, { "Content-Type": ROOM_COMMAND_TYPE }, JSON.stringify(command)));

describe("a moderator's command", () => {
  test("is not held up by someone who keeps pressing *6", async () => {
    const { ann, bos, cys, room, place, store, streamOf } = await meeting();
    store.latency = 300;
    const { replies } = begin(ann, room, { command: "mute", ...on("bo") });
    for (let times = 0; times < 11; times++) await press(place, cys, "*6");
    expect([replies.at(-1)?.status, streamOf(bos).standing.muted]).toEqual([200, true]);
    await place.clock.advance(seconds(1));
    const stored = JSON.parse([...store.rows.values()].find(({ kind }) => kind === "conferences")!.json);
    expect(stored).toMatchObject({ silenced: ["bo"], muted: [cys.entity] });
  });

  test("does not wait behind a flood of someone else's", async () => {
    const { ann, bo, bos, room, place, store } = await meeting();
    store.latency = 100;
    for (let times = 0; times < 300; times++) begin(bo, room, { command: times % 2 ? "lower-hand" : "raise-hand" });
    await place.clock.advance(20);
    const { replies } = begin(ann, room, { command: "remove", ...on("bo") });
    await place.clock.advance(seconds(1));
    expect([replies.at(-1)?.status, bos.ending]).toEqual([200, "they-left"]);
  });

  test("that admits a guest who has just given up lets them into no later meeting", async () => {
    const { ann, place, store } = await office();
    await place.setRoom("board", { owners: ["ann"] });
    const guest = await guestBy(place, (await makeLink(place, "board")).token);
    const call = await guest.call("board");
    store.latency = 500;
    begin(ann, "board", { command: "admit", ...on(guest.user) });
    await place.settle();
    await call.hangUp();
    await place.clock.advance(minutes(10));
    expect((await guest.call("board")).final?.headers.get("moim-admission")).toBe("lobby");
  });
});

test("a list that names each of someone's calls removes the person", async () => {
  const { ann, bo, bos, room, place } = await meeting();
  const second = await place.device("bo").call(room);
  const headers = {
    "Refer-To": "<cid:l@x>",
    "Content-ID": "<l@x>",
    "Content-Type": RESOURCE_LISTS_TYPE,
    "Content-Disposition": "recipient-list",
  };
  const list = resourceList([bos, second].map(({ entity }) => `${entity};method=BYE`));
  expect((await ann.request("REFER", room, headers, list)).status).toBe(200);
  await place.settle();
  expect((await bo.call(room)).final?.headers.get("moim-admission")).toBe("lobby");
});

test("a moderator's mute that is let go while its subject is cut off opens no microphone", async () => {
  const { anns, bo, bos, room, place, streamOf } = await meeting("board");
  await anns.command("mute", on("bo"));
  await cutOff(place, bos);
  await anns.hangUp();
  const again = await bo.call(room);
  expect(streamOf(again).standing.muted).toBe(true);
  expect([await again.command("unmute"), streamOf(again).standing.muted]).toEqual([200, false]);
});

test("in a locked room one can still have the room ring one's other device, and nobody else", async () => {
  const { anns, bo, bos, room, place } = await meeting();
  const desk = place.device("bo");
  await desk.register();
  await anns.command("lock");
  const moving = await bo.refer(room, `${uriOf("bo")}?Replaces=${encodeURIComponent(bos.replaces)}`);
  expect([moving.status, (await bo.refer(room, "cy")).status]).toEqual([200, 403]);
  await (await desk.incoming()).answer();
  expect(bos.ending).toBe("they-left");
});

test("an outside call that a standing room places is ended if no user or guest comes", async () => {
  const { ann, place } = await office({ outboundUsers: ["ann"] });
  const far = place.stranger("far");
  await ann.refer("standup", far.contactUri);
  const call = await (await far.incoming()).answer();
  await place.clock.advance(minutes(1));
  expect(call.ending).toBeUndefined();
  await place.clock.advance(minutes(2));
  expect([call.ending, await place.leftovers()]).toEqual(["they-left", NOTHING]);
});

test("a standing room's lamp is lit by those who are in it, not by those who are rung or kept waiting", async () => {
  const { ann, bo, cy, place } = await office();
  await place.setRoom("board", { pin: "12", owners: ["ann"] });
  await cy.register();
  const lamp = await ann.watch("board", { Event: "dialog" });
  const typing = await bo.call("board");
  await press(place, typing, "9#");
  await (await guestBy(place, (await makeLink(place, "board")).token)).call("board");
  await ann.refer("board", "cy");
  await place.settle();
  expect(lamps(lamp)).toEqual(["idle"]);
  await press(place, typing, "12#");
  await typing.hangUp();
  expect(lamps(lamp)).toEqual(["idle", "busy", "idle"]);
});

describe("a recording", () => {
  const holders = (place: Office) => place.core.conferencing.focus.recordings.all.map(({ moderators }) => moderators);

  test("does not go to those who only hung up after its moderator", async () => {
    const { anns, bos, cys, place } = await meeting();
    await anns.command("start-recording");
    for (const call of [anns, bos, cys]) await call.hangUp();
    expect(holders(place)).toEqual([["ann"]]);
  });

  test("cannot be had by passing on a role that one was left with, but one's own can", async () => {
    const { anns, bos, place } = await meeting();
    await anns.command("start-recording");
    await anns.command("stop-recording");
    await anns.hangUp();
    for (const user of ["bo", "cy"]) expect(await bos.command("promote", on(user))).toBe(200);
    await bos.command("start-recording");
    expect(holders(place)).toEqual([["ann"], ["ann", "bo"]]);
  });

  test("goes to someone who was left with the role once its moderator confirms them", async () => {
    const { ann, anns, room, place } = await meeting();
    await anns.command("start-recording");
    await anns.hangUp();
    await order(ann, room, { command: "promote", ...on("bo") });
    expect(holders(place)).toEqual([["ann", "bo"]]);
  });
});
