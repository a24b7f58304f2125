import { describe, expect, test } from "vitest";
import { SDP_TYPE } from "../../../sip/index.ts";
import { audioSdp } from "../../support/virtual/call.ts";
import { LATENCY } from "../../support/virtual/network.ts";
import { minutes, NOTHING, office, seconds } from "../../support/virtual/office.ts";

const TIMER = { Supported: "timer" };
const HOLD = audioSdp({ lines: ["a=sendonly"] });

describe("the 2xx and its ACK", () => {
  test("a 2xx is repeated until its ACK comes", async () => {
    const { ann, network, clock } = await office();
    let lost = 0;
    network.fate = ({ text }) => (/^ACK[^]*CSeq: 2/.test(text) && lost++ < 2 ? [] : [LATENCY]);
    const call = await ann.call("standup");
    await clock.advance(minutes(1));
    const times = network.sent(/^SIP\/2.0 200/, ann.host).map(({ at }) => at);
    expect(times.map((at) => at - times[0]!)).toEqual([0, 500, 1500]);
    expect(call.ending).toBeUndefined();
  });

  test("with no ACK, the call is ended after 32 seconds", async () => {
    const { ann, network, clock, place } = await office();
    await ann.request("INVITE", "standup", { "Content-Type": SDP_TYPE }, audioSdp());
    await clock.advance(seconds(31));
    expect(network.sent(/^BYE/)).toEqual([]);
    expect(await place.leftovers()).toEqual(NOTHING);
    expect(ann.received("BYE")).toHaveLength(1);
  });

  test("our BYE waits for the ACK", async () => {
    const { ann, network, clock, place } = await office();
    network.fate = ({ text }) => [/^ACK[^]*CSeq: 2/.test(text) ? 400 : LATENCY];
    const call = await ann.call("standup");
    void place.core.stop("end");
    await clock.advance(300);
    expect(call.ending).toBeUndefined();
    await clock.advance(100);
    expect(call.ending).toBe("they-left");
  });

  test("a CANCEL that comes while media is being set up gets 487, and nothing is left", async () => {
    const { ann, mixer, clock, place } = await office();
    const openRoom = mixer.openRoom.bind(mixer);
    mixer.openRoom = (mode) => {
      const room = openRoom(mode);
      const openStream = room.openStream.bind(room);
      room.openStream = (...args) =>
        new Promise<void>((resolve) => clock.after(1000, resolve)).then(() => openStream(...args));
      return room;
    };
    const invite = ann.begin(ann.build("INVITE", "conference", { "Content-Type": SDP_TYPE }, audioSdp()));
    await clock.advance(100);
    invite.cancel();
    await invite.final();
    expect(invite.replies.map(({ status }) => status)).toEqual([100, 487]);
    expect(await place.leftovers()).toEqual(NOTHING);
  });
});

describe("changing a session", () => {
  test("UPDATE carries an offer as a re-INVITE does", async () => {
    const { ann, mixer } = await office();
    const reply = await (await ann.call("standup")).request("UPDATE", [], HOLD);
    expect(reply.body.toString()).toContain("a=recvonly");
    expect(mixer.openStreams[0]?.settings?.send).toBe(false);
  });

  test("an offer that is refused leaves the call as it was", async () => {
    const { ann, mixer } = await office();
    const call = await ann.call("standup");
    expect((await call.request("INVITE", [], audioSdp({ formats: "18" }))).status).toBe(488);
    expect([call.ending, mixer.openStreams[0]?.settings?.send]).toEqual([undefined, true]);
  });

  test("a request that arrives after a later one gets 500", async () => {
    const { ann } = await office();
    const call = await ann.call("standup");
    const late = call.dialog.build("OPTIONS");
    await call.request("OPTIONS");
    expect((await ann.begin(late, ann.sendPlain).final()).status).toBe(500);
  });

  test("re-INVITEs that cross both get 491; the callee retries within 2 s, and the caller after 2.1 to 4 s", async () => {
    const { ann, bo, network, clock } = await office();
    await bo.register();
    const outgoing = ann.dial("bo");
    const incoming = await (await bo.incoming()).answer();
    [outgoing.sdp, incoming.sdp] = ["from ann", "from bo"];
    const start = clock.now();
    outgoing.session!.renegotiate();
    incoming.session!.renegotiate();
    await clock.advance(seconds(5));

    const retryOf = (host: unknown) => {
      const refused = network.sent(/^SIP\/2.0 491/).find(({ to }) => to === host)!;
      const invites = network.sent(/^INVITE/).filter(({ from, at }) => from === host && at >= start);
      expect(invites).toHaveLength(2);
      return invites[1]!.at - refused.at - LATENCY;
    };
    expect(retryOf(bo.host)).toBeLessThanOrEqual(2000);
    expect(retryOf(ann.host)).toBeGreaterThanOrEqual(2100);
    expect(retryOf(ann.host)).toBeLessThanOrEqual(4000);
    expect([outgoing.remoteSdp, incoming.remoteSdp]).toEqual(["from bo", "from ann"]);
  });

  test("a strict router gets the request addressed to itself, with the target as the last route", async () => {
    const { ann, place } = await office();
    await ann.call("standup", { headers: { "Record-Route": "<sip:old.example>, <sip:new.example;lr>" } });
    void place.core.stop("end");
    await place.settle();
    const [bye] = ann.received("BYE");
    expect([bye?.uri, bye?.headers.list("route")]).toEqual(["sip:old.example", ["<sip:new.example;lr>", ann.contact]]);
  });
});

describe("session timers (RFC 4028)", () => {
  test.each([
    [{}, "1800;refresher=uas", undefined],
    [TIMER, "1800;refresher=uas", "timer"],
    [{ ...TIMER, "Session-Expires": "120" }, "120;refresher=uac", "timer"],
    [{ ...TIMER, "Session-Expires": "120;refresher=uas" }, "120;refresher=uas", "timer"],
    [{ ...TIMER, "Session-Expires": "7200" }, "1800;refresher=uac", "timer"],
    [{ ...TIMER, "Session-Expires": "7200", "Min-SE": "3600" }, "3600;refresher=uac", "timer"],
    [{ "Session-Expires": "120" }, "120;refresher=uas", undefined],
  ])("%o is answered with %s", async (headers, expires, require) => {
    const { ann } = await office();
    const { final } = await ann.call("standup", { headers });
    expect([final?.headers.get("session-expires"), final?.headers.get("require")]).toEqual([expires, require]);
  });

  test("too short an interval gets 422 with our minimum", async () => {
    const { ann } = await office();
    const { final } = await ann.call("standup", { headers: { ...TIMER, "Session-Expires": "30" } });
    expect([final?.status, final?.headers.get("min-se")]).toEqual([422, "90"]);
  });

  test.each([
    ["INVITE", "INVITE, BYE"],
    ["UPDATE", "INVITE, BYE, UPDATE"],
  ])("we refresh by %s at half time for a phone that allows %s", async (method, allow) => {
    const { ann, clock } = await office();
    const call = await ann.call("standup", { allow });
    await clock.advance(minutes(61));
    expect(ann.inbox.map(({ request }) => request.method)).toEqual([method, method, method, method]);
    expect(call.ending).toBeUndefined();
  });

  test("a caller who refreshes stays, and is sent a BYE shortly before the time is up once it stops", async () => {
    const { ann, clock, network } = await office();
    const call = await ann.call("standup", { headers: { ...TIMER, "Session-Expires": "120" } });
    await clock.advance(seconds(601));
    expect(call.ending).toBeUndefined();
    ann.host.online = false;
    await clock.advance(seconds(86));
    expect(network.sent(/^BYE/)).toEqual([]);
    await clock.advance(seconds(2));
    expect(network.sent(/^BYE/, ann.host)[0]?.text).toContain("session timer");
  });

  test("a refresh that gets 422 is repeated with the longer interval, and one that gets 481 ends the call", async () => {
    const { ann, clock, place } = await office({ sessionExpires: 100 });
    await ann.call("standup", { allow: "UPDATE" });
    ann.intercept = (one) => Boolean(ann.inbox.length === 1 ? one.reply(422, [["Min-SE", "300"]]) : one.reply(481));
    await clock.advance(seconds(51));
    expect(
      ann.received("UPDATE").map(({ headers }) => [headers.get("session-expires"), headers.get("min-se")]),
    ).toEqual([
      ["100;refresher=uac", undefined],
      ["300;refresher=uac", "300"],
    ]);
    expect(await place.leftovers()).toEqual(NOTHING);
  });
});
