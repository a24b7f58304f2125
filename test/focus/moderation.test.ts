import { describe, expect, test } from "vitest";
import { ROOM_COMMAND_TYPE } from "../../sip/index.ts";
import { minutes, NOTHING, office, uriOf } from "../support/virtual/office.ts";
import { cutOff, endpointIn, meeting, on, order, press, userIn } from "./meeting.ts";

describe.each(["conference", "board"] as const)("in a room made as %s", (kind) => {
  test("every moderator's power is refused to others, inside a call and outside, and changes nothing", async () => {
    const { bo, bos, cys, room, chair, store, place } = await meeting(kind);
    const [told, writes] = [chair.notifies.length, store.writes];
    const commands = [
      ...["lock", "unlock", "mute-all", "start-recording", "stop-recording", "end"].map((command) => ({ command })),
      ...["mute", "unmute", "lower-hand", "remove", "admit", "deny", "promote", "demote", "hand-over"].map(
        (command) => ({ command, ...on("cy") }),
      ),
      { command: "promote", ...on("bo") },
      { command: "set-subject", subject: "Mine" },
    ];
    const outsider = place.device("dee");
    for (const { command, ...more } of commands) {
      const outside = [await order(bo, room, { command, ...more }), await order(outsider, room, { command, ...more })];
      expect([await bos.command(command, more), ...outside], command).toEqual([403, 403, 403]);
    }
    expect((await bo.refer(room, "sip:cy@example.test;method=BYE")).status).toBe(403);
    expect([cys.ending, chair.notifies.length, store.writes]).toEqual([undefined, told, writes]);
  });

  test("the roster shows roles, the subject, the lock and hands, each change in one document", async () => {
    const { anns, bos, floor, clock } = await meeting(kind);
    const told = floor.notifies.length;
    await anns.command("set-subject", { subject: " 예산 <2027> & more " });
    await anns.command("lock");
    const raisedAfter = clock.now();
    await bos.command("raise-hand");
    expect(floor.notifies.length).toBe(told + 3);
    expect(floor.conference).toMatchObject({
      description: { subject: "예산 <2027> & more" },
      conferenceState: { locked: true, userCount: 3 },
      users: [{ roles: kind === "board" ? ["owner", "moderator"] : ["moderator"] }, { roles: ["participant"] }, {}],
    });
    expect(Date.parse(userIn(floor, "bo")!.handRaised!)).toBeGreaterThanOrEqual(raisedAfter);
    await anns.command("lower-hand", on("bo"));
    await anns.command("set-subject", { subject: "" });
    expect([userIn(floor, "bo")?.handRaised, floor.conference.description?.subject]).toEqual([undefined, undefined]);
  });

  test("a locked room takes back those who were in it, and others only at a moderator's invitation", async () => {
    const { anns, ann, bo, bos, room, place } = await meeting(kind);
    const dee = place.device("dee");
    await dee.register();
    const onlooker = await dee.watchRoom(room);
    await anns.command("lock");
    const refused = await dee.call(room);
    expect([refused.status, refused.final?.headers.get("moim-admission")]).toEqual([403, "locked"]);
    expect([onlooker.ended, (await dee.watchRoom(room)).status]).toEqual(["rejected", 403]);
    expect([(await dee.refer(room, "dee")).status, (await bo.refer(room, "dee")).status]).toEqual([403, 403]);
    await bos.hangUp();
    expect((await bo.call(room)).status).toBe(200);
    await ann.refer(room, "dee");
    await (await (await dee.incoming()).answer()).hangUp();
    expect((await dee.call(room)).status).toBe(200);
    await anns.command("unlock");
    expect((await place.device("eve").call(room)).status).toBe(200);
  });

  test("someone who is removed loses the roster and their friends' invitations, and must wait in the lobby", async () => {
    const { ann, anns, bo, bos, cy, room, chair, floor, streamOf } = await meeting(kind);
    const refer = await ann.refer(room, "sip:bo@example.test;method=BYE");
    expect([refer.sipfrags.at(-1), bos.ending, floor.ended]).toEqual([200, "they-left", "rejected"]);
    expect(bo.received("BYE")[0]?.headers.get("reason")).toContain("Removed by a moderator");
    expect(JSON.stringify(chair.conferenceDocuments)).toContain('"disconnectionMethod":"booted"');
    expect([(await bo.refer(room, "bo")).status, (await cy.refer(room, "bo")).status]).toEqual([403, 403]);

    const again = await bo.call(room);
    expect([streamOf(again).standing.admitted, endpointIn(chair, "bo")?.status]).toEqual([false, "dialing-in"]);
    await anns.command("admit", on("bo"));
    expect([streamOf(again).standing.admitted, (await bo.watchRoom(room)).status]).toEqual([true, 200]);
  });

  test("ending it ends every call and invitation, and leaves nothing", async () => {
    const { ann, anns, bos, cys, room, chair, floor, place } = await meeting(kind);
    const dee = place.device("dee");
    await dee.register({ Expires: "60" });
    await anns.command("lock");
    await ann.refer(room, "dee");
    expect(await anns.command("end")).toBe(200);
    expect([anns, bos, cys].map(({ ending }) => ending)).toEqual(["they-left", "they-left", "they-left"]);
    expect((await dee.incoming()).cancelled).toBeDefined();
    const next = await dee.call(room);
    expect(next.status).toBe(kind === "board" ? 200 : 404);
    if (kind === "board") {
      await next.hangUp();
      for (const watch of [chair, floor]) watch.subscriber.unsubscribe();
    }
    expect(await place.leftovers()).toEqual(NOTHING);
  });

  test("roles, the lock, the subject and mutes outlive a crash", async () => {
    const { anns, bo, cy, room, place, streamOf } = await meeting(kind);
    await anns.command("promote", on("bo"));
    await anns.command("mute", on("cy"));
    await anns.command("set-subject", { subject: "Budget" });
    await anns.command("lock");
    await place.restart();
    expect((await place.device("dee").call(room)).status).toBe(403);
    expect(streamOf(await cy.call(room)).standing.muted).toBe(true);
    expect((await bo.watchRoom(room)).conference.description?.subject).toBe("Budget");
    expect(await (await bo.call(room)).command("unlock")).toBe(200);
  });
});

describe("muting", () => {
  test("a moderator's mute holds on every device and through a new call, until a moderator lifts it", async () => {
    const { anns, bo, bos, room, floor, place, streamOf } = await meeting();
    expect(await anns.command("mute", on("bo"))).toBe(200);
    expect(endpointIn(floor, "bo")).toMatchObject({ status: "muted-via-focus", mutedBy: "moderator" });
    expect(await bos.command("unmute")).toBe(403);
    await press(place, bos, "*6");
    expect([streamOf(bos).standing.muted, streamOf(bos).prompts]).toEqual([true, [["muted"], ["muted"]]]);
    await bos.hangUp();
    const again = await bo.call(room);
    expect([streamOf(again).standing.muted, streamOf(again).prompts]).toEqual([true, [["muted"]]]);
    await anns.command("unmute", { target: again.entity });
    expect([streamOf(again).standing.muted, streamOf(again).playing]).toEqual([false, ["unmuted"]]);
  });

  test("one's own mute is for one device, and no moderator can undo it", async () => {
    const { anns, bos, room, floor, place, streamOf } = await meeting();
    const other = await place.device("bo").call(room);
    await bos.command("mute");
    await anns.command("mute", on("bo"));
    await anns.command("unmute", on("bo"));
    expect([bos, other].map((call) => streamOf(call).standing.muted)).toEqual([true, false]);
    expect(userIn(floor, "bo")?.endpoints?.map(({ mutedBy }) => mutedBy)).toEqual(["self", undefined]);
    await bos.command("unmute");
    expect(streamOf(bos).standing.muted).toBe(false);
  });

  test("one's own mute holds through a lost connection and a crash, but not through leaving", async () => {
    const { bo, bos, room, place, streamOf } = await meeting();
    await bos.command("mute");
    await cutOff(place, bos);
    const back = await bo.call(room);
    await place.restart(minutes(10));
    const again = await bo.call(room);
    await again.hangUp();
    expect([back, again, await bo.call(room)].map((call) => streamOf(call).standing.muted)).toEqual([
      true,
      true,
      false,
    ]);
  });

  test("muting all spares moderators, and each may unmute with *6", async () => {
    const { anns, bos, cys, place, streamOf } = await meeting();
    await anns.command("mute-all");
    await press(place, cys, "*6");
    expect([anns, bos, cys].map((call) => streamOf(call).standing.muted)).toEqual([false, true, false]);
  });

  test("*6 toggles, even when nothing can be stored; a 6 alone or long after the star does not", async () => {
    const { bos, place, store, clock, streamOf } = await meeting();
    await press(place, bos, "6*56*");
    await clock.advance(4000);
    await press(place, bos, "6");
    expect(streamOf(bos).standing.muted).toBe(false);
    store.failing = true;
    await press(place, bos, "*6");
    expect(streamOf(bos).standing.muted).toBe(true);
    await press(place, bos, "*6");
    expect(streamOf(bos).prompts).toEqual([["muted"], ["unmuted"]]);
  });
});

describe("the role", () => {
  test("is shared, handed over and taken back, but never left with nobody", async () => {
    const { anns, bos, cys, floor } = await meeting();
    expect(await anns.command("demote", on("ann"))).toBe(403);
    expect(await anns.command("hand-over", on("bo"))).toBe(200);
    expect([await anns.command("lock"), await bos.command("promote", on("cy"))]).toEqual([403, 200]);
    expect(await cys.command("demote", on("bo"))).toBe(200);
    expect(floor.conference.users.map(({ roles }) => roles)).toEqual([["participant"], ["participant"], ["moderator"]]);
  });

  test("goes to whoever has been in a conference longest when its last moderator leaves", async () => {
    const { anns, bos, cys } = await meeting();
    await anns.command("lock");
    await anns.hangUp();
    expect([await cys.command("unlock"), await bos.command("unlock")]).toEqual([403, 200]);
  });

  test("waits two minutes for a moderator who was cut off", async () => {
    const { anns, bos, place, clock } = await meeting();
    await cutOff(place, anns);
    expect(await bos.command("lock")).toBe(403);
    await clock.advance(minutes(2));
    expect(await bos.command("lock")).toBe(200);
  });

  test("stays with a standing room's owners, whose leaving lifts the lock and opens no microphone", async () => {
    const { anns, bos, floor, streamOf } = await meeting("board");
    await anns.command("lock");
    await anns.command("mute", on("bo"));
    await anns.hangUp();
    expect([floor.conference.conferenceState?.locked, streamOf(bos).standing.muted]).toEqual([false, true]);
    expect([await bos.command("lock"), await bos.command("unmute")]).toEqual([403, 200]);
  });

  test("in a standing room ends with the meeting, as do the lock and the subject", async () => {
    const { ann, anns, bo, bos, cys, chair, place } = await meeting("board");
    await anns.command("promote", on("bo"));
    expect([await bos.command("remove", on("ann")), await bos.command("demote", on("ann"))]).toEqual([403, 403]);
    await bos.command("lock");
    await bos.command("set-subject", { subject: "Budget" });
    for (const call of [anns, cys, bos]) await call.hangUp();
    expect([chair.conference.conferenceState?.locked, chair.conference.description?.subject]).toEqual([
      false,
      undefined,
    ]);
    expect(await order(ann, "board", { command: "lock" })).toBe(480);
    expect([(await place.device("dee").call("board")).status, await order(bo, "board", { command: "lock" })]).toEqual([
      200, 403,
    ]);
  });

  test("follows a change of owners at once, passes to no namesake, and falls to the admins", async () => {
    const { anns, bos, cys, floor, place } = await meeting("board");
    place.users.set("dee", { name: "dee", id: "1" });
    place.admins.add("cy");
    await place.setRoom("board", { owners: ["bo", "dee/1"] });
    expect(userIn(floor, "bo")?.roles).toContain("owner");
    expect([await anns.command("lock"), await cys.command("lock"), await bos.command("lock")]).toEqual([403, 403, 200]);
    place.remove("user", "bo");
    place.users.set("dee", { name: "dee", id: "2" });
    expect([await order(place.device("dee"), "board", { command: "end" }), await cys.command("end")]).toEqual([
      403, 200,
    ]);
  });

  test("is the creator's in a conference that was stored with nothing else", async () => {
    const { ann, place, store } = await office();
    const row = { kind: "conferences", address: "conf-1", key: "", json: '{"creator":"ann"}' };
    store.rows.set("conferences conf-1 ", row);
    await place.restart();
    expect(await (await ann.call("conf-1")).command("lock")).toBe(200);
  });
});

describe("a command", () => {
  test("that cannot be stored gets 503 and has no effect", async () => {
    const { anns, bos, store, streamOf } = await meeting();
    store.failing = true;
    const statuses = [
      await anns.command("mute", on("bo")),
      await anns.command("remove", on("bo")),
      await anns.command("end"),
    ];
    expect([statuses, bos.ending, streamOf(bos).standing.muted]).toEqual([[503, 503, 503], undefined, false]);
  });

  test("is judged after those before it, and loses nothing to a key pressed while it is stored", async () => {
    const { ann, anns, bo, bos, cys, room, place, store, streamOf } = await meeting();
    await anns.command("promote", on("bo"));
    store.latency = 500;
    const send = (device: typeof ann, user: string) => {
      const body = JSON.stringify({ command: "demote", ...on(user) });
      return device.begin(device.build("MESSAGE", room, { "Content-Type": ROOM_COMMAND_TYPE }, body));
    };
    const rivals = [send(ann, "bo"), send(bo, "ann")];
    await place.settle();
    await press(place, cys, "*6");
    expect([(await rivals[0]!.final()).status, (await rivals[1]!.final()).status]).toEqual([200, 403]);
    expect([streamOf(cys).standing.muted, await bos.command("lock")]).toEqual([true, 403]);
  });

  test("can remove one of a user's devices without keeping the user out, and anyone may drop their own", async () => {
    const { anns, bo, bos, room, place } = await meeting();
    const [second, third] = [await place.device("bo").call(room), await place.device("bo").call(room)];
    await anns.command("remove", { target: second.entity });
    await bos.command("remove", { target: third.entity });
    expect([bos, second, third].map(({ ending }) => ending)).toEqual([undefined, "they-left", "they-left"]);
    expect((await bo.watchRoom(room)).status).toBe(200);
  });

  test.each([
    [400, "[]"],
    [400, "{"],
    [400, '{"command":"explode"}'],
    [400, '{"command":"mute","traget":"sip:bo@example.test"}'],
    [400, '{"command":"remove"}'],
    [400, '{"command":"set-subject","subject":"a\\r\\nb"}'],
    [400, JSON.stringify({ command: "set-subject", subject: "x".repeat(201) })],
    [413, JSON.stringify({ command: "remove", target: "x".repeat(5000) })],
    [404, JSON.stringify({ command: "mute", target: "nonsense" })],
    [404, JSON.stringify({ command: "remove", target: `${uriOf("bo")};endpoint=00` })],
    [404, JSON.stringify({ command: "admit", ...on("bo") })],
  ])("gets %i, with the cause, for %.60s", async (status, body) => {
    const { anns } = await meeting();
    const reply = await anns.send("MESSAGE", ROOM_COMMAND_TYPE, body);
    expect([reply.status, reply.headers.get("warning")]).toEqual([status, expect.stringContaining("399")]);
  });
});
