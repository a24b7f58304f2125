import { describe, expect, test } from "vitest";
import { audioSdp } from "../support/virtual/call.ts";
import { minutes, NOTHING, office, seconds } from "../support/virtual/office.ts";
import { browserSdp } from "./media/browser-sdp.ts";

/** ann is in the room and watches it; bo is registered. */
async function meeting(room = "standup") {
  const scene = await office();
  await scene.bo.register({ Expires: "300" });
  const call = await scene.ann.call(room);
  return { ...scene, call, room: call.remoteTarget, watch: await scene.ann.watchRoom(call.remoteTarget) };
}

const withBo = (...statuses: string[]) => statuses.map((status) => `ann connected${status && `, bo ${status}`}`);

describe("a REFER to the focus", () => {
  test("makes it dial out, and reports each step by sipfrag and in the roster", async () => {
    const { ann, bo, watch, mixer } = await meeting();
    const refer = await ann.refer("standup", "bo");
    const ringing = await bo.incoming();
    const { headers, from } = ringing.invite!.request;
    expect([headers.get("contact"), headers.get("referred-by"), from.displayName]).toEqual([
      "<sip:standup@example.test>;isfocus",
      '"ann" <sip:ann@example.test>',
      "standup (ann)",
    ]);
    await ringing.answer();

    expect([refer.status, refer.sipfrags, refer.ended]).toEqual([200, [100, 180, 200], "noresource"]);
    expect(watch.rosters).toEqual(withBo("", "dialing-out", "alerting", "connected"));
    expect(watch.conference.users[1]?.endpoints).toMatchObject([
      { joiningMethod: "dialed-out", referred: { by: "sip:ann@example.test" }, media: [{ type: "audio" }] },
    ]);
    expect(mixer.streamAt(ringing.remotePort).settings).toMatchObject({ send: true, receive: true });
    await ringing.hangUp();
    expect(watch.rosters.slice(-2)).toEqual(withBo("disconnected", ""));
  });

  test("within the call, each has its own id, and a busy target leaves the referrer in the room", async () => {
    const { ann, bo, call, watch, place } = await meeting();
    bo.intercept = (transaction) => Boolean(transaction.reply(486));
    const ids = [];
    for (let count = 0; count < 2; count++) {
      const refer = call.begin("REFER", [["Refer-To", "sip:bo@example.test"]]);
      ids.push(`refer;id=${refer.request.headers.get("cseq")?.split(" ")[0]}`);
      await place.settle();
    }
    const reports = ann.received("NOTIFY").filter(({ headers }) => headers.get("event")?.startsWith("refer"));
    expect(reports.map(({ headers, body }) => [headers.get("event"), body.toString()])).toEqual(
      ids.flatMap((id) => [
        [id, "SIP/2.0 100 Trying\r\n"],
        [id, "SIP/2.0 486 Busy Here\r\n"],
      ]),
    );
    expect(watch.conferenceDocuments.at(-2)?.users?.[0]?.endpoints?.[0]?.disconnectionMethod).toBe("busy");
    expect([call.ending, watch.rosters.at(-1)]).toEqual([undefined, "ann connected"]);
  });

  test("rings all of a user's devices, and keeps one when two answer at once", async () => {
    const { ann, bo, watch, place, mixer } = await meeting();
    const browser = place.device("bo", { protocol: "WS" });
    await browser.register();
    await ann.refer("standup", "bo");
    const calls = [await browser.incoming(), await bo.incoming()];
    for (const call of calls) await call.pickUp();
    await place.settle();
    expect(calls.map(({ ending }) => ending)).toEqual([undefined, "they-left"]);
    expect([watch.rosters.at(-1), mixer.openStreams.length]).toEqual(["ann connected, bo connected", 2]);
    expect((await calls[0]!.request("OPTIONS")).status).toBe(200);
  });

  test("asks a browser for its offer and answers in the ACK, with every stream rejected for one that came second", async () => {
    const { ann, bo, place, mixer } = await meeting();
    const browsers = [place.device("bo", { protocol: "WS" }), place.device("bo", { protocol: "WSS" })];
    for (const browser of browsers) await browser.register();
    const refer = await ann.refer("standup", "bo");
    const [first, second, phone] = [await browsers[0]!.incoming(), await browsers[1]!.incoming(), await bo.incoming()];
    expect([first, phone].map(({ invite }) => invite?.request.headers.get("content-type"))).toEqual([
      undefined,
      "application/sdp",
    ]);
    await first.pickUp();
    await second.answer();
    expect([refer.sipfrags.at(-1), first.ending, second.ending, second.remotePort]).toEqual([
      200,
      undefined,
      "they-left",
      0,
    ]);
    expect(mixer.streamAt(first.remotePort).settings).toMatchObject({ send: true, receive: true });
    expect(mixer.openStreams).toHaveLength(2);
  });

  test("takes a browser's WebRTC offer though the phones were offered plain RTP", async () => {
    const { ann, place, mixer } = await meeting();
    const browser = place.device("bo", { protocol: "WS" });
    await browser.register();
    const refer = await ann.refer("standup", "bo");
    const ringing = await browser.incoming();
    ringing.sdp = browserSdp();
    await ringing.answer();
    expect([refer.sipfrags.at(-1), ringing.ending, ringing.remoteSdp]).toEqual([
      200,
      undefined,
      expect.stringContaining("a=fingerprint"),
    ]);
    expect(mixer.streams[1]?.closed).toBe(true);
  });

  test("to a browser whose offer we cannot use is acknowledged, ended and reported as 488", async () => {
    const { ann, place, network } = await meeting();
    const browser = place.device("cy", { protocol: "WS" });
    await browser.register();
    const refer = await ann.refer("standup", "cy");
    const ringing = await browser.incoming();
    ringing.sdp = audioSdp({ formats: "18" });
    await ringing.answer();
    expect(network.sent(/^(ACK|BYE)/, browser.host).map(({ text }) => text.slice(0, 3))).toEqual(["ACK", "BYE"]);
    expect([refer.sipfrags.at(-1), ringing.remotePort]).toEqual([488, 0]);
  });

  test("from two people for the same person rings once and reports to both", async () => {
    const { ann, bo, cy } = await meeting();
    const refers = [await ann.refer("standup", "bo"), await cy.refer("standup", "bo")];
    await (await bo.incoming()).reject(603);
    expect(bo.received("INVITE")).toHaveLength(1);
    expect(refers.map(({ sipfrags }) => sipfrags.at(-1))).toEqual([603, 603]);
  });

  test("for someone who is offline reports 480", async () => {
    const { ann, watch } = await meeting();
    expect((await ann.refer("standup", "cy")).sipfrags).toEqual([100, 480]);
    expect(watch.rosters).toEqual(["ann connected"]);
  });

  test("for someone who never answers stops ringing after a minute", async () => {
    const { ann, bo, watch, clock } = await meeting();
    const refer = await ann.refer("standup", "bo");
    const ringing = await bo.incoming();
    await clock.advance(seconds(61));
    expect([ringing.cancelled, refer.sipfrags.at(-1), watch.rosters.at(-1)]).toEqual([
      "no reason",
      408,
      "ann connected",
    ]);
  });

  test("whose answer crosses our CANCEL gets an ACK and a BYE, and leaves nobody in the roster", async () => {
    const { ann, bo, call, room, watch, network, place } = await meeting("conference");
    const refer = await ann.refer(room, "bo");
    const ringing = await bo.incoming();
    ringing.invite!.onCancel = () => void ringing.pickUp();
    await call.hangUp();
    expect(network.sent(/^(CANCEL|ACK|BYE)/, bo.host).map(({ text }) => text.split(" ")[0])).toEqual([
      "CANCEL",
      "ACK",
      "BYE",
    ]);
    expect([refer.sipfrags.at(-1), watch.rosters.at(-1)]).toEqual([487, "bo disconnected"]);
    expect(await place.leftovers(minutes(6))).toEqual(NOTHING);
  });

  test("is tried again with SRTP for a phone that insists on it", async () => {
    const { ann, bo, mixer } = await meeting();
    bo.intercept = (one) => one.request.body.includes("RTP/AVP") && Boolean(one.reply(488));
    const refer = await ann.refer("standup", "bo");
    const ringing = await bo.incoming();
    const crypto = `a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:${Buffer.alloc(30, 1).toString("base64")}`;
    ringing.sdp = audioSdp({ profile: "RTP/SAVP", lines: [crypto] });
    await ringing.answer();
    expect(refer.sipfrags.at(-1)).toBe(200);
    expect(mixer.streamAt(ringing.remotePort).settings?.srtp).toBeDefined();
  });

  test("whose answer has no usable media ends the call and reports 488", async () => {
    const { ann, bo, watch } = await meeting();
    const refer = await ann.refer("standup", "bo");
    const ringing = await bo.incoming();
    ringing.sdp = audioSdp({ formats: "18" });
    await ringing.answer();
    expect([ringing.ending, refer.sipfrags.at(-1), watch.rosters.at(-1)]).toEqual(["they-left", 488, "ann connected"]);
  });

  test("with Refer-Sub: false rings, and sends no NOTIFY", async () => {
    const { bo, cy } = await meeting();
    const reply = await cy.request("REFER", "standup", { "Refer-To": "<sip:bo@example.test>", "Refer-Sub": "false" });
    await (await bo.incoming()).answer();
    expect([reply.headers.get("refer-sub"), cy.inbox]).toEqual(["false", []]);
  });

  test.each([
    [400, undefined],
    [400, "<sip:bo@example.test>, <sip:cy@example.test>"],
    [403, "<sip:bo@elsewhere.example>"],
    [404, "<tel:+15550100>"],
    [403, "<sip:bo@example.test;method=BYE>"],
    [404, "<sip:nobody@example.test>"],
    [404, "<sip:standup@example.test>"],
  ])("gets %i for Refer-To: %s, and rings nobody", async (status, target) => {
    const { ann, bo, place } = await meeting();
    expect((await ann.request("REFER", "standup", { "Refer-To": target })).status).toBe(status);
    await place.settle();
    expect([bo.inbox, place.lookups]).toEqual([[], []]);
  });
});
