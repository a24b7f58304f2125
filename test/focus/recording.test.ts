import { expect, test } from "vitest";
import { ROOM_COMMAND_TYPE } from "../../sip/index.ts";
import { minutes, office, uriOf, type Office } from "../support/virtual/office.ts";
import { meeting, on } from "./meeting.ts";

const listed = (place: Office) => place.core.conferencing.focus.recordings.all;

test("everyone is told of a recording by roster and tone, late joiners too, and it outlives the conference", async () => {
  const { anns, room, floor, place, mixer, streamOf } = await meeting();
  await anns.command("set-subject", { subject: "Budget" });
  expect([await anns.command("start-recording"), await anns.command("start-recording")]).toEqual([200, 200]);
  expect(floor.conference.conferenceState?.recording).toMatchObject({ by: uriOf("ann") });
  expect(streamOf(await place.device("dee").call(room)).prompts).toEqual([["recording-started"]]);
  expect(listed(place)).toMatchObject([{ state: "recording", subject: "Budget", startedBy: "ann" }]);

  await anns.command("stop-recording");
  expect([floor.conference.conferenceState?.recording, mixer.recordings.map(({ stopped }) => stopped)]).toEqual([
    undefined,
    [true],
  ]);
  expect(mixer.openRooms[0]?.sounds.slice(2)).toEqual(["recording-started", "join", "recording-stopped"]);
  await anns.command("promote", on("bo"));
  await anns.command("start-recording");
  await anns.command("end");
  await place.restart();
  const finished = { state: "complete", moderators: ["ann", "bo"] };
  expect(listed(place)).toMatchObject([finished, finished]);
});

test("a standing room's next meeting is not recorded, and its moderators get nothing of the last", async () => {
  const { ann, anns, bo, bos, cys, place, mixer } = await meeting("board");
  await anns.command("start-recording");
  for (const call of [anns, bos, cys]) await call.hangUp();
  await bo.call("board");
  await (await ann.call("board")).command("promote", on("bo"));
  expect([mixer.recordings.length, listed(place)]).toMatchObject([1, [{ state: "complete", moderators: ["ann"] }]]);
});

test("after a long outage it is listed, and goes on in the same file if people come back", async () => {
  const { anns, bo, room, place, mixer, streamOf } = await meeting();
  await anns.command("start-recording");
  await place.restart(minutes(10));
  expect(listed(place)).toMatchObject([{ state: "interrupted" }]);
  expect(streamOf(await bo.call(room)).prompts).toEqual([["recording-started"]]);
  expect([
    listed(place)[0]?.state,
    new Set(mixer.recordings.map(({ path }) => path)).size,
    mixer.recordings.length,
  ]).toEqual(["recording", 1, 2]);
  await place.restart(minutes(10));
  await place.clock.advance(minutes(3));
  expect(listed(place)).toMatchObject([{ state: "interrupted" }]);
});

test("a full disk stops the recording and says so, and the meeting goes on", async () => {
  const { anns, bos, floor, place, mixer, store } = await meeting();
  await anns.command("start-recording");
  const cause = "Cannot write its file: the disk is full";
  place.files.set(listed(place)[0]!.id, 4096);
  store.failing = true;
  mixer.recordings[0]!.fail(`Cannot write ${mixer.recordings[0]!.path}: the disk is full`);
  await place.settle();
  expect(floor.conference.conferenceState).toMatchObject({
    recordingFailure: { reason: cause },
    userCount: 3,
  });
  expect([floor.conference.conferenceState?.recording, mixer.openRooms[0]?.sounds.at(-1), bos.ending]).toEqual([
    undefined,
    "recording-stopped",
    undefined,
  ]);
  expect(listed(place)).toMatchObject([{ state: "failed", failure: cause }]);
  store.failing = false;
  await anns.command("start-recording");
  expect(floor.conference.conferenceState?.recordingFailure).toBeUndefined();
});

test("one that cannot start is refused with the cause, and leaves no entry or file", async () => {
  const { anns, floor, place, mixer } = await meeting();
  mixer.recordingFailure = "The disk is full";
  const reply = await anns.send("MESSAGE", ROOM_COMMAND_TYPE, '{"command":"start-recording"}');
  expect([reply.status, reply.headers.get("warning")]).toEqual([500, expect.stringContaining("The disk is full")]);
  expect([floor.conference.conferenceState?.recording, listed(place), place.files.size]).toEqual([undefined, [], 0]);
});

test("a relay room cannot be recorded", async () => {
  const { ann, place } = await office();
  await place.setRoom("raw", { relay: true, owners: ["ann"] });
  expect(await (await ann.call("raw")).command("start-recording")).toBe(488);
});
