import { expect, test } from "vitest";
import { meeting, on } from "../focus/meeting.ts";
import { audioSdp } from "../support/virtual/call.ts";
import { minutes, office } from "../support/virtual/office.ts";

test("the live rooms show each caller's standing, media and loss", async () => {
  const { place, anns, bos, cys, streamOf } = await meeting("board");
  await place.setRoom("board", { pin: "1234" });
  await place.device("di").call("board");
  await anns.command("mute", on("bo"));
  await anns.command("set-subject", { subject: "Budget" });
  await cys.reinvite(audioSdp({ lines: ["a=sendonly"] }));
  Object.assign(streamOf(bos), { packetsReceived: 90, packetsLost: 10, jitterMs: 7 });

  const [room, ...others] = await place.core.conferencing.focus.liveRooms();

  expect(others).toEqual([]);
  expect(room).toMatchObject({ name: "board", subject: "Budget", mode: "mix", locked: false });
  expect(room!.callers).toMatchObject([
    { user: "ann", role: "owner", state: "connected", device: "phone", codec: "PCMU", encryption: "none" },
    { user: "bo", role: "participant", state: "muted", loss: 0.1, jitterMs: 7, joinedAt: expect.any(Number) },
    { user: "cy", state: "held" },
    { user: "di", state: "pin", joinedAt: undefined },
  ]);
});

test("the census follows the tables up and down", async () => {
  const { place, ann, anns, clock } = await meeting();
  await ann.register();
  await ann.publish("away");
  await anns.command("start-recording");
  const counts = { bindings: 1, publications: 1, subscriptions: 2, dialogs: 5, rooms: 1, participants: 3 };
  expect(place.core.census()).toMatchObject({ ...counts, recordings: 1 });

  await anns.command("end");
  await clock.advance(minutes(70));
  expect(new Set(Object.values(place.core.census()))).toEqual(new Set([0]));
});

test("a draining server turns new calls away and serves those that are up", async () => {
  const { place, ann, bo } = await office();
  const call = await ann.call("standup");

  place.core.drain();

  const late = await bo.call("standup");
  expect([late.status, late.final!.headers.get("retry-after")]).toEqual([503, "5"]);
  expect((await call.request("UPDATE")).status).toBe(200);
});
