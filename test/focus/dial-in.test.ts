import { describe, expect, test } from "vitest";
import { SDP_FIELD, SDP_TYPE, sequenceOf } from "../../sip/index.ts";
import { audioSdp } from "../support/virtual/call.ts";
import { minutes, NOTHING, office, seconds } from "../support/virtual/office.ts";

describe("dialling in", () => {
  test("the factory makes a room with an unguessable name, which lasts until its last participant leaves", async () => {
    const { ann, bo, cy, place, mixer } = await office();
    const anns = await ann.call("conference");
    expect(anns.final?.headers.get("contact")).toMatch(/^<sip:conf-[\da-f]{24}@example\.test>;isfocus$/);
    const room = anns.remoteTarget;
    const bos = await bo.call(room);
    const watch = await cy.watchRoom(room);
    expect(mixer.openRooms.map(({ streams }) => streams.length)).toEqual([2]);

    await anns.hangUp();
    expect([bos.ending, watch.ended]).toEqual([undefined, undefined]);
    await bos.hangUp();
    expect([watch.rosters.slice(-2), watch.ended]).toEqual([["bo disconnected", ""], "noresource"]);
    expect((await cy.call(room)).status).toBe(404);
    expect(await place.leftovers()).toEqual(NOTHING);
  });

  test("each call to the factory makes another room, up to the limit", async () => {
    const { ann, bo, cy } = await office({ maxRooms: 2 });
    const [first, second] = [await ann.call("conference"), await bo.call("conference")];
    expect(first.remoteTarget).not.toBe(second.remoteTarget);
    expect((await cy.call("conference")).status).toBe(503);
    await first.hangUp();
    expect((await cy.call("conference")).status).toBe(200);
  });

  test("a standing room is there when empty, and holds no media then", async () => {
    const { ann, place } = await office();
    await (await ann.call("StandUp")).hangUp();
    expect(await place.leftovers()).toEqual(NOTHING);
    expect((await ann.request("OPTIONS", "standup")).headers.get("contact")).toBe("<sip:standup@example.test>;isfocus");
    expect((await ann.call("standup")).status).toBe(200);
  });

  test("a relay room asks the mixer to relay, in a codec that it cannot mix", async () => {
    const { ann, place, mixer } = await office();
    place.rooms.set("raw", { name: "raw", relay: true });
    expect((await ann.call("raw", { sdp: audioSdp({ formats: "18" }) })).remoteSdp).toContain("RTP/AVP 18");
    expect(mixer.openRooms[0]?.mode).toBe("relay");
  });

  test("a room with a PIN admits, shows and invites only for those who have it or are inside", async () => {
    const { ann, bo, place } = await office();
    place.rooms.set("board", { name: "board", relay: false, pin: "007" });
    expect((await ann.call("sip:board@example.test;pin=7")).status).toBe(403);
    expect((await ann.call("sip:board@example.test;pin=007")).status).toBe(200);
    expect([(await bo.watchRoom("board")).status, (await bo.refer("board", "bo")).status]).toEqual([403, 403]);
    expect((await ann.watchRoom("board")).rosters).toEqual(["ann connected"]);
  });

  test.each([
    [488, "no codec in common", { sdp: audioSdp({ formats: "18" }) }],
    [488, "SDP that cannot be read", { sdp: "hello" }],
    [415, "another kind of body", { headers: { "Content-Type": "text/plain" } }],
    [406, "an Accept without SDP", { headers: { Accept: "text/plain" } }],
    [420, "an extension that we lack", { headers: { Require: "100rel" } }],
    [400, "no Contact", { headers: { Contact: undefined } }],
  ])("%i answers an INVITE with %s, and nothing is left", async (status, _name, options) => {
    const { ann, bo, place } = await office({ maxRooms: 1 });
    const watch = await bo.watchRoom("standup");
    for (const room of ["standup", "conference", "conference"])
      expect((await ann.call(room, options)).status).toBe(status);
    expect(watch.rosters).toEqual([""]);
    watch.subscriber.unsubscribe();
    expect(await place.leftovers()).toEqual(NOTHING);
  });

  test("a full room is busy, and a mixer with no port is unavailable", async () => {
    const { ann, bo, mixer } = await office({ maxParticipants: 1 });
    await ann.call("standup");
    expect((await bo.call("standup")).status).toBe(486);
    mixer.capacity = 1;
    expect((await bo.call("conference")).final?.headers.get("warning")).toContain("No media port");
  });

  test("an INVITE without an offer gets ours, and its ACK carries the answer", async () => {
    const { ann, mixer, place } = await office();
    const invite = ann.begin(ann.build("INVITE", "standup"));
    const reply = await invite.final();
    expect([reply.headers.get("content-type"), reply.body.toString()]).toEqual([
      SDP_TYPE,
      expect.stringContaining("opus"),
    ]);
    const dialog = ann.dialogs.asClient(invite.request, reply, { flow: ann.flow });
    const ack = dialog.build("ACK", [SDP_FIELD], Buffer.from(audioSdp({ formats: "8" })), sequenceOf(invite.request));
    ann.endpoint.ack(ack, dialog.state.peer);
    await place.settle();
    expect(mixer.openStreams[0]?.settings).toMatchObject({ send: true, sendFormats: [{ name: "PCMA" }] });
  });

  test.each([
    ["sendonly", { lines: ["a=sendonly"] }, "a=recvonly"],
    ["inactive", { lines: ["a=inactive"] }, "a=inactive"],
    ["c=0.0.0.0", { address: "0.0.0.0" }, "a=recvonly"],
  ])("hold by %s gets the matching answer, stops our media and shows in the roster", async (_name, hold, answer) => {
    const { ann, bo, mixer } = await office();
    const call = await ann.call("standup");
    const watch = await bo.watchRoom("standup");
    await call.reinvite(audioSdp(hold));
    expect(call.remoteSdp).toContain(answer);
    expect(mixer.openStreams[0]?.settings).toMatchObject({ send: false, receive: false });
    await call.reinvite(audioSdp());
    expect(mixer.openStreams[0]?.settings).toMatchObject({ send: true, receive: true });
    expect(watch.rosters).toEqual(["ann connected", "ann on-hold", "ann connected"]);
  });
});

describe("callers who vanish", () => {
  test("one whose media and signalling both stop is removed as failed", async () => {
    const { ann, bo, mixer, clock } = await office();
    await ann.call("standup");
    const watch = await bo.watchRoom("standup");
    ann.host.online = false;
    mixer.openStreams[0]!.events.silent();
    await clock.advance(seconds(33));
    expect(watch.rosters).toEqual(["ann connected", "ann disconnected", ""]);
    expect(watch.conferenceDocuments[1]?.users?.[0]?.endpoints?.[0]?.disconnectionMethod).toBe("failed");
    expect(mixer.openStreams).toEqual([]);
  });

  test("one who is only quiet stays", async () => {
    const { ann, mixer, clock } = await office();
    const call = await ann.call("standup");
    mixer.openStreams[0]!.events.silent();
    await clock.advance(minutes(5));
    expect([call.ending, ann.received("OPTIONS").length]).toEqual([undefined, 1]);
  });

  test("one whose connection is down has fifteen seconds to make another", async () => {
    const { mixer, clock, place } = await office();
    const phone = place.device("ann", { protocol: "TCP" });
    await phone.call("standup");
    phone.host.disconnect();
    mixer.openStreams[0]!.events.silent();
    await clock.advance(seconds(10));
    phone.reconnect();
    await phone.register();
    await clock.advance(seconds(10));
    expect(mixer.openStreams).toHaveLength(1);
    phone.host.disconnect();
    mixer.openStreams[0]!.events.silent();
    await clock.advance(seconds(16));
    expect(mixer.openStreams).toEqual([]);
  });

  test("one who vanishes while on hold is removed too", async () => {
    const { ann, clock, place } = await office();
    const call = await ann.call("standup");
    await call.reinvite(audioSdp({ lines: ["a=inactive"] }));
    await clock.advance(minutes(5));
    expect(call.ending).toBeUndefined();
    ann.host.online = false;
    expect(await place.leftovers(minutes(5))).toEqual(NOTHING);
  });

  test("a stream that the mixer has lost ends the call, with the reason", async () => {
    const { ann, mixer, place } = await office();
    await ann.call("standup");
    mixer.openStreams[0]!.events.failed("The port was taken");
    await place.clock.advance(seconds(2));
    expect(ann.received("BYE")[0]?.headers.get("reason")).toContain("The port was taken");
  });

  test("our BYE finds a browser on the connection that it came back on", async () => {
    const { place } = await office();
    const browser = place.device("ann", { protocol: "WS" });
    const call = await browser.call("standup");
    browser.host.disconnect();
    browser.reconnect();
    await browser.register();
    void place.core.stop("end");
    await place.settle();
    expect([call.ending, place.lookups]).toEqual(["they-left", []]);
  });

  test("removing a room or an account ends their calls", async () => {
    const { ann, bo, cy, place } = await office();
    const [anns, bos, watch] = [await ann.call("standup"), await bo.call("standup"), await cy.watchRoom("standup")];
    place.remove("user", "ann");
    await place.settle();
    expect([anns.ending, bos.ending]).toEqual(["they-left", undefined]);
    place.remove("room", "standup");
    expect(await place.leftovers()).toEqual(NOTHING);
    expect([bos.ending, watch.ended]).toEqual(["they-left", "noresource"]);
  });
});
