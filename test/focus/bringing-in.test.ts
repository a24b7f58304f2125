import { describe, expect, test, vi } from "vitest";
import { RESOURCE_LISTS_TYPE } from "../../sip/index.ts";
import { audioSdp } from "../support/virtual/call.ts";
import { minutes, NOTHING, office, seconds, uriOf } from "../support/virtual/office.ts";
import { endpointIn, meeting, on, order, press, userIn } from "./meeting.ts";

function listOf(...targets: string[]) {
  const entries = targets.map((target) => `<entry uri="${uriOf(target)}"/>`).join("");
  return `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>${entries}</list></resource-lists>`;
}

const LIST_HEADERS = { "Content-Type": RESOURCE_LISTS_TYPE, "Content-Disposition": "recipient-list" };
const MULTIPLE_REFER = {
  ...LIST_HEADERS,
  "Refer-To": "<cid:l@x>",
  "Content-ID": "<l@x>",
  Require: "multiple-refer, norefersub",
};

function offerWithList(...targets: string[]) {
  const list = `Content-Type: ${RESOURCE_LISTS_TYPE}\r\nContent-Disposition: recipient-list\r\n\r\n${listOf(...targets)}`;
  const sdp = `--b\r\nContent-Type: application/sdp\r\n\r\n${audioSdp()}\r\n--b\r\n${list}\r\n--b--\r\n`;
  return { sdp, headers: { "Content-Type": "multipart/mixed;boundary=b", Require: "recipient-list-invite" } };
}

const replacing = (uri: string, replaces: string) => `${uri}?Replaces=${encodeURIComponent(replaces)}`;

describe("a list", () => {
  test("in an INVITE to the factory rings each person once, and not the creator", async () => {
    const { ann, bo, cy } = await office();
    for (const device of [ann, bo, cy]) await device.register();
    const call = await ann.call("conference", offerWithList("ann", "bo", "BO", "cy"));
    await (await bo.incoming()).answer();
    const watch = await ann.watchRoom(call.remoteTarget);
    expect([watch.rosters, ann.ringing, bo.ringing]).toEqual([["ann connected, bo connected, cy alerting"], [], []]);
    expect(endpointIn(watch, "bo")?.referred?.by).toBe(uriOf("ann"));
  });

  test("may be all the body of an INVITE, which then gets our offer", async () => {
    const { ann, bo } = await office();
    await bo.register();
    const reply = await ann.request("INVITE", "conference", LIST_HEADERS, listOf("bo"));
    expect([reply.status, reply.body.toString(), await bo.incoming()]).toEqual([
      200,
      expect.stringContaining("m=audio"),
      expect.anything(),
    ]);
  });

  test.each([
    [404, ["bo", "nobody"]],
    [403, ["bo", "sip:x@elsewhere.example"]],
    [400, ["bo", "sip:two words"]],
    [413, Array.from({ length: 101 }, (_, at) => `user${at}`)],
  ])("gets %i as a whole, makes no room and rings nobody", async (status, targets) => {
    const { ann, bo, place } = await office();
    await bo.register({ Expires: "60" });
    expect((await ann.call("conference", offerWithList(...targets))).status).toBe(status);
    expect((await ann.request("REFER", "standup", MULTIPLE_REFER, listOf(...targets))).status).toBe(status);
    expect([await place.leftovers(), bo.inbox]).toEqual([NOTHING, []]);
  });

  test("in an INVITE to a room is an extension that the room lacks", async () => {
    const { ann } = await office();
    expect((await ann.call("standup", offerWithList("bo"))).status).toBe(420);
  });

  test("in a REFER is reported in the roster alone, and a moderator's can remove", async () => {
    const { ann, bo, bos, cys, room, chair, place } = await meeting();
    const [dee] = [place.device("dee"), place.device("eve")];
    await dee.register();
    const reply = await bo.request("REFER", room, MULTIPLE_REFER, listOf("dee", "eve", "cy"));
    await (await dee.incoming()).answer();
    expect([reply.status, reply.headers.get("refer-sub")]).toEqual([200, "false"]);
    expect(JSON.stringify(chair.conferenceDocuments)).toContain("480 Temporarily Unavailable");

    const byes = listOf("sip:cy@example.test?method=BYE", "sip:dee@example.test;method=BYE");
    expect([(await bo.request("REFER", room, MULTIPLE_REFER, byes)).status, cys.ending]).toEqual([403, undefined]);
    await ann.request("REFER", room, MULTIPLE_REFER, byes);
    await place.clock.advance(seconds(1));
    expect([chair.rosters.at(-1), bos.ending]).toEqual(["ann connected, bo connected", undefined]);
  });
});

describe("a call between two", () => {
  test("is taken into a conference by a REFER with Replaces, on the one device that has it", async () => {
    const { ann, bo, place } = await office();
    const desk = place.device("bo");
    for (const device of [bo, desk]) await device.register();
    const direct = ann.dial("bo");
    await (await bo.incoming()).answer();
    const room = (await ann.call("conference")).remoteTarget;
    const refer = await ann.refer(room, replacing(direct.remoteTarget, direct.replaces));
    const invited = await (await bo.incoming()).answer();
    const { headers } = invited.invite!.request;
    expect([headers.get("replaces"), headers.get("require")]).toEqual([direct.replaces, "replaces"]);
    expect([refer.sipfrags.at(-1), desk.received("INVITE").length]).toEqual([200, 1]);
    expect((await ann.watchRoom(room)).rosters).toEqual(["ann connected, bo connected"]);
  });

  test("with a phone that lacks Replaces reports 420, and a Replaces cannot smuggle a header", async () => {
    const { ann, bo } = await office();
    await bo.register();
    bo.intercept = (invite) => Boolean(invite.reply(420));
    expect((await ann.refer("standup", replacing(uriOf("bo"), "1;to-tag=2;from-tag=3"))).sipfrags.at(-1)).toBe(420);
    expect((await ann.refer("standup", replacing(uriOf("bo"), "1;to-tag=2;from-tag=3\r\nX: y"))).status).toBe(400);
  });
});

describe("moving to another of one's devices", () => {
  test("by calling with the roster's name for the old call keeps the mute and hand, needs no PIN, and makes no tone", async () => {
    const { bos, cy, room, floor, place, mixer, streamOf } = await meeting("board");
    await place.setRoom("board", { pin: "1" });
    await press(place, bos, "*6");
    await bos.command("raise-hand");
    const headers = { "Moim-Endpoint": `<${bos.entity}>` };
    expect((await cy.call(room, { headers })).status).toBe(403);
    const moved = await place.device("bo").call(room, { headers });
    expect([bos.ending, streamOf(moved).standing]).toEqual(["they-left", { admitted: true, muted: true }]);
    expect(userIn(floor, "bo")).toMatchObject({
      handRaised: expect.any(String),
      endpoints: [{ entity: moved.entity, mutedBy: "self" }],
    });
    expect([floor.ended, mixer.openRooms[0]?.sounds]).toEqual([undefined, ["join", "join"]]);
  });

  test("by having the room ring them ends the old call only once another has answered", async () => {
    const { bo, bos, room, place } = await meeting();
    const desk = place.device("bo");
    await desk.register();
    await bo.refer(room, replacing(uriOf("bo"), bos.replaces));
    const ringing = await desk.incoming();
    expect([ringing.invite?.request.headers.get("replaces"), bos.ending]).toEqual([undefined, undefined]);
    await ringing.answer();
    expect([bos.ending, ringing.ending]).toEqual(["they-left", undefined]);
  });
});

describe("someone outside", () => {
  async function withOutsider() {
    const scene = await meeting("conference", { outboundUsers: ["ann"] });
    const far = scene.place.stranger("far");
    return { ...scene, far, uri: far.contactUri };
  }

  test("is rung only for an inviter who may call out, and gets the call and nothing more", async () => {
    const { ann, anns, bo, far, uri, room, chair } = await withOutsider();
    expect((await bo.refer(room, uri)).status).toBe(403);
    await ann.refer(room, uri);
    const call = await (await far.incoming()).answer();
    expect(endpointIn(chair, uri)).toMatchObject({ status: "connected", referred: { by: uriOf("ann") } });
    await anns.send("MESSAGE", "text/plain", "hello");
    const tries = [
      await call.request("REFER", [["Refer-To", "<sip:bo@example.test>"]]),
      await call.request("SUBSCRIBE", [["Event", "conference"]]),
    ];
    expect([tries.map(({ status }) => status), far.received("MESSAGE")]).toEqual([[403, 403], []]);
    expect([await anns.command("remove", { target: call.entity }), call.ending]).toEqual([200, "they-left"]);
  });

  test("does not keep a conference going", async () => {
    const { ann, anns, bos, cys, far, uri, room, place } = await withOutsider();
    await ann.refer(room, uri);
    const call = await (await far.incoming()).answer();
    for (const one of [anns, bos, cys]) await one.hangUp();
    expect([call.ending, await place.leftovers()]).toEqual(["they-left", NOTHING]);
  });
});

describe("an invitation for when someone is free", () => {
  async function waiting(kind?: "board") {
    const scene = await meeting(kind);
    const dee = scene.place.device("dee");
    expect(await scene.bos.command("invite-when-free", on("dee"))).toBe(200);
    const comeOnline = async () => {
      await dee.register({ Expires: "120" });
      await scene.clock.advance(seconds(5));
      return dee.received("INVITE").length;
    };
    return { ...scene, dee, comeOnline };
  }

  test("is pending for the inviter and moderators alone, and rings once when they come online", async () => {
    const { anns, cy, dee, room, chair, floor, comeOnline, clock } = await waiting();
    await anns.command("invite-when-free", on("dee"));
    expect(userIn(floor, "dee")?.endpoints).toMatchObject([{ status: "pending", referred: { by: uriOf("bo") } }]);
    expect([userIn(chair, "dee")?.endpoints?.length, userIn(await cy.watchRoom(room), "dee")]).toEqual([2, undefined]);
    expect(await comeOnline()).toBe(1);
    expect(userIn(floor, "dee")?.endpoints).toMatchObject([{ status: "alerting" }]);
    await (await dee.incoming()).reject(603);
    await clock.advance(minutes(1));
    expect([await comeOnline(), userIn(floor, "dee")]).toEqual([1, undefined]);
  });

  test("waits for a call to end, or for a status to change", async () => {
    const { bos, place, clock } = await meeting();
    const [dee, eve] = [place.device("dee"), place.device("eve")];
    for (const device of [dee, eve]) await device.register();
    const [call, busy] = [await dee.call("standup"), await eve.publish("busy")];
    for (const user of ["dee", "eve"]) await bos.command("invite-when-free", on(user));
    await clock.advance(minutes(1));
    expect([dee.ringing, eve.ringing]).toEqual([[], []]);
    await call.hangUp();
    await eve.publish("online", busy);
    await clock.advance(seconds(3));
    expect([dee.ringing.length, eve.ringing.length]).toEqual([1, 1]);
  });

  test("is cancelled by its inviter and not by another, and so is one that rings", async () => {
    const { bo, bos, cys, dee, room, floor, comeOnline } = await waiting();
    expect([
      await cys.command("cancel-invitation", on("dee")),
      await bos.command("cancel-invitation", on("dee")),
    ]).toEqual([404, 200]);
    expect([await comeOnline(), userIn(floor, "dee")]).toEqual([0, undefined]);
    await bo.refer(room, "dee");
    expect([
      await cys.command("cancel-invitation", on("dee")),
      await bos.command("cancel-invitation", on("dee")),
    ]).toEqual([403, 200]);
    expect((await dee.incoming()).cancelled).toBeDefined();
  });

  test.each(["the meeting ends", "the inviter is removed", "the room is locked", "they come by themselves"])(
    "is dropped when %s",
    async (when) => {
      const { ann, anns, bos, cys, dee, chair, comeOnline } = await waiting("board");
      if (when === "the meeting ends") {
        for (const call of [anns, bos, cys]) await call.hangUp();
        await ann.call("board");
      }
      if (when === "the inviter is removed") await anns.command("remove", on("bo"));
      if (when === "the room is locked") await anns.command("lock");
      if (when === "they come by themselves") await (await dee.call("board")).hangUp();
      expect([await comeOnline(), userIn(chair, "dee")]).toEqual([0, undefined]);
    },
  );

  test("outlives a crash, and needs a meeting to wait in", async () => {
    const { ann, room, place, comeOnline, dee, clock } = await waiting();
    expect(await order(ann, "standup", { command: "invite-when-free", ...on("dee") })).toBe(480);
    await place.restart(minutes(10));
    expect(await comeOnline()).toBe(0);
    await ann.call(room);
    await clock.advance(seconds(3));
    expect(dee.ringing).toHaveLength(1);
  });
});

describe("each user's limit", () => {
  test("on conferences leaves others free to make theirs", async () => {
    const { ann, bo } = await office({ maxRoomsPerUser: 1 });
    const first = await ann.call("conference");
    expect([(await ann.call("conference")).status, (await bo.call("conference")).status]).toEqual([403, 200]);
    await first.hangUp();
    expect((await ann.call("conference")).status).toBe(200);
  });

  test("on calls counts invitations against the inviter, and lets a call be replaced", async () => {
    const { ann, bo } = await office({ maxCallsPerUser: 2 });
    await bo.register();
    const own = await ann.call("standup");
    await ann.refer("standup", "bo");
    const refused = [await ann.call("standup"), await ann.call("conference"), await ann.refer("standup", "cy")];
    expect(refused.map(({ status }) => status)).toEqual([403, 403, 403]);
    expect((await ann.call("standup", { headers: { Replaces: own.replaces } })).status).toBe(200);
    await (await bo.incoming()).reject(486);
    expect((await ann.call("standup")).status).toBe(200);
  });
});

describe("busy lamps", () => {
  async function lit() {
    const scene = await office();
    const spy = vi.spyOn(scene.place.core.presence, "reportCall");
    const reports = () => spy.mock.calls.map(([report]) => report);
    const lines = () =>
      reports().map(({ address, state, direction, remote }) =>
        `${address} ${direction} ${state} ${remote?.uri ?? ""}`.trim(),
      );
    return { ...scene, lines };
  }

  test("follow the user's side of a call from the room from its first ring, and the room's once they are in", async () => {
    const { ann, bo, lines } = await lit();
    await bo.register();
    await ann.refer("standup", "bo");
    await (await (await bo.incoming()).answer()).hangUp();
    expect(lines().filter((line) => line.startsWith("bo"))).toEqual(
      ["trying", "early", "confirmed", "terminated"].map((state) => `bo recipient ${state} ${uriOf("standup")}`),
    );
    expect(lines().filter((line) => line.startsWith("standup"))).toEqual([
      "standup initiator confirmed",
      "standup initiator terminated",
    ]);
  });

  test("name the room and the dialog to the user's own devices, and to nobody else", async () => {
    const { ann, bo } = await office();
    const [own, others] = [await ann.watch("ann", { Event: "dialog" }), await bo.watch("ann", { Event: "dialog" })];
    const rooms = await bo.watch("standup", { Event: "dialog" });
    const { callId } = (await ann.call("standup")).dialog.state;
    const [toAnn, ofAnn, ofRoom] = [own, others, rooms].map(({ bodies }) => String(bodies.at(-1)));
    for (const body of [toAnn, ofAnn, ofRoom]) expect(body).toContain("confirmed");
    expect([toAnn, ofAnn, ofRoom].map((body) => body.includes(callId))).toEqual([true, false, false]);
    expect([toAnn.includes("standup"), ofAnn.includes("standup"), ofRoom.includes("sip:ann")]).toEqual([
      true,
      false,
      false,
    ]);
  });
});
