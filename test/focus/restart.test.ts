import { describe, expect, test } from "vitest";
import { readConferenceInfo } from "../../sip/index.ts";
import { audioSdp, type Call } from "../support/virtual/call.ts";
import type { Device } from "../support/virtual/device.ts";
import { minutes, NOTHING, office, seconds, uriOf, type Office } from "../support/virtual/office.ts";
import { outsider, trunkSettings } from "../support/virtual/routing.ts";
import { rosterLine, valueOf } from "../support/virtual/watch.ts";
import { browserSdp } from "./media/browser-sdp.ts";
import { cutOff, endpointIn, guestBy, makeLink, meeting, on, press, restart, userIn } from "./meeting.ts";

const SRTP = audioSdp({
  profile: "RTP/SAVP",
  lines: [`a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:${Buffer.alloc(30, 1).toString("base64")}`],
});
const BROWSER = { sdp: browserSdp({ videoLines: 0 }) };
const rising = (numbers: number[]) => numbers.every((number, at) => at === 0 || number > numbers[at - 1]!);

/** The CSeqs of what a device was sent within a call. */
function sequencesIn({ device, dialog }: Call) {
  const requests = (device as Device).inbox.map(({ request }) => request);
  return requests.filter(({ callId }) => callId === dialog.state.callId).map(({ cseq }) => cseq.number);
}

describe.each(["a crash", "a stop"])("after %s", (end) => {
  const interrupt = async (place: Office) => {
    if (end === "a stop") await Promise.all([place.core.stop(), place.settle()]);
    await restart(place);
  };

  test("phones' media goes on, on the same ports and keys, and they are sent nothing", async () => {
    const { ann, bo, place, mixer, clock } = await office();
    const calls = [await ann.call("standup"), await bo.call("standup", { sdp: SRTP })];
    const before = calls.map((call) => JSON.parse(JSON.stringify(mixer.streamAt(call.remotePort).settings)));

    await interrupt(place);
    await clock.advance(minutes(10));

    expect(mixer.openStreams).toMatchObject(
      calls.map((call, at) => ({ port: call.remotePort, restored: true, settings: before[at], prompts: [] })),
    );
    expect(mixer.openStreams.map(({ standing }) => standing)).toEqual(Array(2).fill({ admitted: true, muted: false }));
    expect([mixer.openRooms[0]!.sounds, ann.inbox, bo.inbox]).toEqual([[], [], []]);
    for (const call of calls) await call.hangUp();
    expect(await place.leftovers()).toEqual(NOTHING);
  });

  test("the roster, mutes, hands, hold and lock are as they were", async () => {
    const { place, anns, bos, cys, chair, streamOf } = await meeting("board");
    await anns.command("mute", on("bo"));
    await cys.command("mute");
    await bos.command("raise-hand");
    await anns.command("lock");
    await anns.reinvite(audioSdp({ lines: ["a=sendonly"] }));
    const { users, conferenceState } = chair.conference;
    const told = chair.notifies.length;

    await interrupt(place);

    expect(chair.notifies.length).toBeGreaterThan(told);
    expect(chair.conference).toMatchObject({ users, conferenceState });
    expect([anns, bos, cys].map((call) => streamOf(call).standing.muted)).toEqual([false, true, true]);
    expect((await place.device("di").call("board")).status).toBe(403);
  });

  test("a recording goes on in its file", async () => {
    const { place, anns, mixer } = await meeting();
    await anns.command("start-recording");

    await interrupt(place);

    const [first, second] = mixer.recordings;
    expect([first!.stopped, second!.stopped, second!.path]).toEqual([true, false, first!.path]);
    expect(place.core.conferencing.focus.recordings.all).toMatchObject([{ state: "recording" }]);
  });

  test("a browser comes back past the PIN with its mute, and is in the roster once", async () => {
    const { place, ann } = await office();
    await place.setRoom("board", { pin: "1234", owners: ["ann"] });
    const wes = place.device("wes", { protocol: "WS" });
    await ann.call("board");
    const watch = await ann.watchRoom("board");
    const old = await wes.call(`${uriOf("board")};pin=1234`, BROWSER);
    await old.command("mute");

    await interrupt(place);
    wes.reconnect();
    expect((await wes.call("board", { ...BROWSER, headers: { Replaces: old.replaces } })).status).toBe(200);

    expect(watch.rosters.at(-1)).toBe("ann connected, wes muted-via-focus");
  });
});

describe("a resumed call", () => {
  test("can hold, resume, chat, invite and hang up", async () => {
    const { place, bo, anns, bos, chair, streamOf } = await meeting();
    const di = place.device("di");
    await di.register();
    const version = () => Number(/^o=\S+ \S+ (\d+)/m.exec(anns.remoteSdp)![1]);
    const [origin, before] = [/^o=\S+ \S+/m.exec(anns.remoteSdp)![0], version()];
    await restart(place);

    await anns.reinvite(audioSdp({ lines: ["a=sendonly"] }));
    expect([endpointIn(chair, "ann")?.status, version()]).toEqual(["on-hold", before + 1]);
    await anns.reinvite(audioSdp());
    expect([streamOf(anns).settings?.send, anns.remoteSdp.includes(origin)]).toEqual([true, true]);
    await anns.send("MESSAGE", "text/plain", "still here");
    expect(String(bo.received("MESSAGE")[0]?.body)).toBe("ann: still here");
    await anns.request("REFER", [["Refer-To", `<${uriOf("di")}>`]]);
    await (await di.incoming()).answer();
    await bos.hangUp();

    expect(rosterLine(chair.conference)).toBe("ann connected, cy connected, di connected");
  });

  test("gets rising CSeqs over several restarts and far more requests than one write reserves", async () => {
    const { place, anns, bos, streamOf, clock } = await meeting();
    for (const probes of [1, 1100, 1]) {
      for (let probe = 0; probe < probes; probe++) {
        streamOf(bos).events.silent();
        await clock.advance(20);
      }
      await restart(place);
    }
    await anns.command("remove", on("bo"));

    expect([sequencesIn(bos).length, rising(sequencesIn(bos)), bos.ending]).toEqual([1103, true, "they-left"]);
  });

  test("keeps a subscription within its dialog", async () => {
    const { place, ann, bo } = await office();
    const call = await ann.call("standup");
    await call.request("SUBSCRIBE", [["Event", "conference"]]);
    await place.settle();
    await restart(place);
    await bo.call("standup");
    expect((await call.request("SUBSCRIBE", [["Event", "conference"]])).status).toBe(200);
    await place.settle();

    const documents = ann.received("NOTIFY").map(({ body }) => valueOf(readConferenceInfo(body, {})));
    expect(documents.at(-1)?.users).toHaveLength(2);
    expect([rising(documents.map(({ version }) => version)), rising(sequencesIn(call))]).toEqual([true, true]);
  });

  test("is refreshed when it would have been, however often the server restarts", async () => {
    const { place, ann, clock } = await office({ sessionExpires: 600 });
    const call = await ann.call("standup");
    await clock.advance(seconds(200));
    await restart(place);
    await clock.advance(seconds(95));
    expect(ann.received("INVITE")).toHaveLength(0);
    await restart(place, seconds(30));
    await clock.advance(seconds(3));
    expect([ann.received("INVITE").length, call.ending]).toEqual([1, undefined]);
  });

  test("keeps its lamp lit", async () => {
    const { place, ann, bo } = await office();
    await ann.call("standup");
    const lamp = await bo.watch("ann", { Event: "dialog" });
    await restart(place);
    const states = lamp.bodies.map((body) => String(body).match(/(?<=<state>)\w+/g));
    expect(states).toEqual([["confirmed"], ["confirmed"]]);
  });

  test("on TCP keeps its audio, and is reached on the connection that its phone registers on next", async () => {
    const { place, anns, room, clock, streamOf } = await meeting();
    const tess = place.device("tess", { protocol: "TCP", behindNat: true });
    const register = (port: number) =>
      tess.register({ Contact: `<sip:tess@10.0.0.7:${port};transport=tcp>;+sip.instance="<urn:uuid:1>"` });
    await register(5062);
    const call = await tess.call(room);
    await restart(place);
    await clock.advance(minutes(5));
    expect(streamOf(call)).toMatchObject({ restored: true, closed: false });

    tess.reconnect();
    await register(40_001);
    await anns.command("remove", on("tess"));
    expect(call.ending).toBe("they-left");
  });

  test("through a trunk answers the challenge to its BYE", async () => {
    const trunks = trunkSettings(["+1*=sip:account:secret@gateway.example"]);
    const { place, anns } = await meeting("conference", { outboundUsers: ["ann"], ...trunks });
    const gateway = outsider(place, "gateway.example");
    gateway.intercept = (transaction) =>
      transaction.request.method === "BYE" &&
      transaction.request.headers.get("proxy-authorization") === undefined &&
      Boolean(transaction.reply(407, [["Proxy-Authenticate", 'Digest realm="carrier", nonce="1"']]));
    const calls = [];
    for (const number of ["tel:+15550100", "tel:+15550101"]) {
      await anns.request("REFER", [["Refer-To", `<${number}>`]]);
      calls.push(await (await gateway.incoming()).answer());
    }
    await anns.command("remove", { target: "tel:+15550100" });
    await restart(place);
    expect(calls.map(({ ending }) => ending)).toEqual(["they-left", undefined]);
    await anns.command("end");

    expect([calls[1]!.ending, gateway.received("BYE").length]).toEqual(["they-left", 4]);
    expect(calls.map((call) => rising(sequencesIn(call)))).toEqual([true, true]);
  });
});

describe("at the door", () => {
  test("a caller is asked for the PIN again, and a guest waits on, both unheard", async () => {
    const { place, anns, chair, streamOf } = await meeting("board");
    await place.setRoom("board", { pin: "1234" });
    const dis = await place.device("di").call("board");
    const guest = await guestBy(place, (await makeLink(place, "board")).token);
    const guests = await guest.call("board");
    await restart(place);

    expect([dis, guests].map((call) => [streamOf(call).standing.admitted, streamOf(call).playing])).toEqual([
      [false, ["enter-pin"]],
      [false, ["waiting"]],
    ]);
    await press(place, dis, "1234#");
    await anns.command("admit", on(guest.user));
    await restart(place);
    expect([dis, guests].map((call) => streamOf(call).standing.admitted)).toEqual([true, true]);
    expect(userIn(chair, guest.user)?.roles).toEqual(["guest"]);
  });

  test("subscriptions that rest on a call or on the PIN go on, unless the PIN has changed", async () => {
    const { place, floor } = await meeting("board");
    await place.setRoom("board", { pin: "1234" });
    const outside = await place.device("di").watchRoom(`${uriOf("board")};pin=1234`);
    await restart(place);
    expect([floor.ended, outside.ended, outside.notifies.length]).toEqual([undefined, undefined, 2]);

    place.rooms.set("board", { ...place.rooms.get("board")!, pin: "9999" });
    await restart(place);
    expect([floor.ended, outside.ended]).toEqual([undefined, "deactivated"]);
  });

  test("someone who was cut off before the crash is still expected", async () => {
    const { place, bo, bos } = await meeting("board");
    await place.setRoom("board", { pin: "1234" });
    await cutOff(place, bos);
    await restart(place);
    expect((await bo.call("board")).final?.headers.get("moim-admission")).toBe("admitted");
  });
});

describe("the store", () => {
  test("has a call before its 200 leaves, and the INVITE's repeat replaces one whose 200 never did", async () => {
    const { place, ann, store, clock, network, mixer } = await office();
    store.latency = 100;
    network.fate = ({ text }) => (text.startsWith("SIP/2.0 200") ? [] : [5]);
    const call = ann.dial("standup");
    await clock.until(() => network.sent(/^SIP\/2.0 200/).length > 0);
    expect(store.rows.size).toBe(1);
    network.fate = () => [5];
    await restart(place, 0);
    await clock.advance(seconds(2));

    const [room] = await place.core.conferencing.focus.liveRooms();
    expect([call.status, room?.callers.length, mixer.openStreams.length]).toEqual([200, 1, 1]);
  });

  test.each(["refuses writes", "does not answer"])("holds up no call while it %s, and catches up", async (fault) => {
    const { place, ann, bo, store, clock, mixer } = await office();
    const leaving = await bo.call("standup");
    Object.assign(store, { failing: true, latency: fault === "refuses writes" ? 2 : seconds(20) });
    const start = clock.now();
    const call = await ann.call("standup");
    expect([call.status, (await call.request("UPDATE", [], audioSdp())).status]).toEqual([200, 200]);
    expect(clock.now() - start).toBeLessThan(seconds(2.5));
    await leaving.hangUp();
    await clock.advance(seconds(30));
    Object.assign(store, { failing: false, latency: 2 });
    await clock.advance(seconds(30));

    await restart(place);
    expect(mixer.openStreams.map(({ port }) => port)).toEqual([call.remotePort]);
  });
});

test("a stop for good says goodbye to everyone and closes the recording", async () => {
  const { place, anns, bos, mixer } = await meeting();
  await anns.command("start-recording");
  await Promise.all([place.core.stop("end"), place.settle()]);
  expect([anns.ending, bos.ending, mixer.openStreams]).toEqual(["they-left", "they-left", []]);
  expect(place.core.conferencing.focus.recordings.all).toMatchObject([{ state: "complete" }]);
});

test("a stop for a restart closes the recording too, cancels what rings, and tells browsers to call again", async () => {
  const { place, anns, room } = await meeting();
  const [di, wes] = [place.device("di"), place.device("wes", { protocol: "WS" })];
  await di.register();
  await wes.call(room, BROWSER);
  await anns.command("start-recording");
  await anns.request("REFER", [["Refer-To", `<${uriOf("di")}>`]]);
  const ringing = await di.incoming();
  await Promise.all([place.core.stop(), place.settle()]);

  expect([anns.ending, ringing.cancelled]).toEqual([undefined, expect.any(String)]);
  expect(wes.received("BYE")[0]?.headers.get("reason")).toContain("cause=503");
  expect(place.core.conferencing.focus.recordings.all).toMatchObject([{ state: "complete" }]);
});
