import { describe, expect, test } from "vitest";
import { browserSdp } from "../../focus/media/browser-sdp.ts";
import { audioSdp } from "../../support/virtual/call.ts";
import { minutes, seconds } from "../../support/virtual/office.ts";
import { BROWSER, connect, directionIn, OURS, phoneSdp, scene } from "./scene.ts";

describe("hold", () => {
  test("by a phone shows in the browser, which is sent the music, until it resumes", async () => {
    const { ann, wes, mixer, place } = await scene();
    const { outgoing, incoming } = await connect(ann, wes);
    const state = () => [mixer.streams[0]?.settings, mixer.webRtcStreams[0]?.settings.audio];
    incoming.sdp = browserSdp({ videoLines: 0, audio: "recvonly", setup: "active" });
    await outgoing.reinvite(phoneSdp("sendonly"));

    expect([incoming.remoteSdp, outgoing.remoteSdp].map(directionIn)).toEqual(["sendonly", "recvonly"]);
    expect(state()).toMatchObject([
      { receive: true, send: false },
      { receive: false, send: true },
    ]);

    incoming.sdp = BROWSER;
    await outgoing.reinvite(phoneSdp());
    await place.settle();
    expect([incoming.remoteSdp, outgoing.remoteSdp].map(directionIn)).toEqual(["sendrecv", "sendrecv"]);
    expect(state()).toMatchObject([
      { receive: true, send: true },
      { receive: true, send: true },
    ]);
  });

  test.each([
    ["sendonly", "recvonly"],
    ["inactive", "inactive"],
  ] as const)("by a browser with %s shows in the phone", async (audio, answered) => {
    const { ann, wes, mixer } = await scene();
    const { outgoing, incoming } = await connect(ann, wes);
    outgoing.sdp = phoneSdp(answered);
    await incoming.reinvite(browserSdp({ videoLines: 0, audio }));

    expect([outgoing.remoteSdp, incoming.remoteSdp].map(directionIn)).toEqual([audio, answered]);
    expect(mixer.webRtcStreams[0]?.settings.audio).toMatchObject({ receive: audio === "sendonly", send: false });
  });

  test("by a zero address shows as sendonly", async () => {
    const { ann, nat } = await scene();
    const { outgoing, incoming } = await connect(ann, nat);
    await outgoing.reinvite(audioSdp({ address: "0.0.0.0" }));

    expect(directionIn(incoming.remoteSdp)).toBe("sendonly");
  });

  test("stays when the held end sends an offer of its own", async () => {
    const { ann, nat, mixer } = await scene();
    const { outgoing, incoming } = await connect(ann, nat);
    await outgoing.reinvite(phoneSdp("sendonly"));
    await incoming.reinvite(phoneSdp());

    expect(directionIn(incoming.remoteSdp)).toBe("sendonly");
    expect(mixer.streamAt(incoming.remotePort).settings).toMatchObject({ receive: false, send: true });
  });
});

describe("a new offer", () => {
  test.each(["outgoing", "incoming"] as const)("in an UPDATE of the %s end moves its media", async (end) => {
    const { ann, nat, mixer } = await scene();
    const call = (await connect(ann, nat))[end];
    const reply = await call.request("UPDATE", [], audioSdp({ address: "198.51.100.77", formats: "8" }));

    expect(String(reply.body)).toContain(OURS);
    expect(mixer.streamAt(call.remotePort).settings).toMatchObject({
      remote: { address: "198.51.100.77" },
      sendFormats: [{ name: "PCMA" }],
    });
  });

  test("that the other end refuses changes nothing, and the next one works", async () => {
    const { ann, nat, mixer } = await scene();
    const { outgoing, incoming } = await connect(ann, nat);
    const before = mixer.streams.map(({ settings }) => settings);
    nat.intercept = (transaction) => Boolean(transaction.reply(488));

    expect((await outgoing.request("INVITE", [], phoneSdp("inactive", "8"))).status).toBe(488);
    expect(mixer.streams.map(({ settings }) => settings)).toEqual(before);
    nat.intercept = undefined;
    await incoming.reinvite(phoneSdp("sendonly"));
    expect(directionIn(outgoing.remoteSdp)).toBe("sendonly");
  });

  test.each([
    ["a codec that the mixer lacks", browserSdp({ videoLines: 0 }).replace(" 111 0 110", " 18")],
    ["an ICE restart", BROWSER.replace("Ab+d", "next")],
  ])("with %s is refused without troubling the other end", async (_, offer) => {
    const { wes, bo } = await scene();
    const { outgoing, incoming } = await connect(wes, bo);

    expect((await outgoing.request("INVITE", [], offer)).status).toBe(488);
    expect([bo.received("INVITE").length, incoming.ending]).toEqual([1, undefined]);
  });

  test("that crosses another gets 491, and both go through on their retries", async () => {
    const { ann, nat, mixer, network, clock } = await scene();
    const { outgoing, incoming } = await connect(ann, nat);
    outgoing.sdp = audioSdp({ address: "198.51.100.71" });
    incoming.sdp = audioSdp({ address: "198.51.100.72" });
    for (const call of [outgoing, incoming]) call.session!.renegotiate();
    await clock.advance(seconds(10));

    for (const { host } of [ann, nat]) expect(network.sent(/^SIP\/2.0 491/, host)).toHaveLength(1);
    expect(mixer.openStreams.map(({ settings }) => settings?.remote?.address)).toEqual([
      "198.51.100.71",
      "198.51.100.72",
    ]);
  });

  test("is asked of the other end by a re-INVITE that has none", async () => {
    const { ann, nat, mixer, place } = await scene();
    const { outgoing, incoming } = await connect(ann, nat);
    incoming.sdp = phoneSdp("sendonly");
    const reinvite = outgoing.begin("INVITE");
    const offer = (await reinvite.final()).body;
    const sequence = Number.parseInt(reinvite.request.headers.get("cseq")!, 10);
    const answer = Buffer.from(phoneSdp("recvonly"));
    const ack = outgoing.dialog.build("ACK", [["Content-Type", "application/sdp"]], answer, sequence);
    ann.endpoint.ack(ack, { flow: ann.flow });
    await place.settle();

    expect([offer, incoming.remoteSdp].map(directionIn)).toEqual(["sendonly", "recvonly"]);
    expect(incoming.remoteSdp).toContain(OURS);
    expect(mixer.streams.map(({ settings }) => settings?.send)).toEqual([true, false]);
  });
});

test("a key pressed at either end is sent to the other, under the payload type that it takes", async () => {
  const { wes, bo, mixer } = await scene();
  await connect(wes, bo, {}, audioSdp({ formats: "0 97", lines: ["a=rtpmap:97 telephone-event/8000"] }));
  const [phone, browser] = [mixer.streams[0]!, mixer.webRtcStreams[0]!];
  phone.events.digit("1");
  browser.events.digit("#");

  expect([browser.digits, phone.digits]).toEqual([["1"], ["#"]]);
  expect([browser.settings.audio, phone.settings].map((one) => one?.eventFormat?.payloadType)).toEqual([110, 97]);
});

test("INFO and REFER pass from end to end", async () => {
  const { wes, bo } = await scene();
  const { outgoing, incoming } = await connect(wes, bo);

  expect((await outgoing.request("REFER", [["Refer-To", "<sip:ann@example.test>"]])).status).toBe(200);
  expect((await incoming.request("INFO")).status).toBe(200);
  expect([bo.received("REFER").length, wes.received("INFO").length]).toEqual([1, 1]);
});

describe("the media is let go", () => {
  test.each(["outgoing", "incoming"] as const)("when the %s end hangs up", async (end) => {
    const { ann, wes, mixer, place } = await scene();
    const { timers } = await place.leftovers();
    await (await connect(ann, wes))[end].hangUp();

    expect(mixer.openRooms).toEqual([]);
    expect(await place.leftovers()).toMatchObject({ transactions: 0, timers });
  });

  test("when both ends vanish", async () => {
    const { ann, nat, mixer, held } = await scene();
    await connect(ann, nat);
    ann.host.online = nat.host.online = false;
    for (const stream of mixer.streams) stream.events.silent();

    expect(await held()).toBe(0);
  });

  test("when the holder vanishes, and the held end is told", async () => {
    const { ann, nat, held } = await scene();
    const { outgoing, incoming } = await connect(ann, nat);
    await outgoing.reinvite(phoneSdp("inactive"));
    ann.host.online = false;

    expect([await held(), incoming.ending]).toEqual([0, "they-left"]);
  });

  test("when a browser's media fails, and both ends are told why", async () => {
    const { wes, bo, mixer, held } = await scene();
    const { outgoing, incoming } = await connect(wes, bo);
    await outgoing.request("INFO");
    mixer.webRtcStreams[0]!.events.failed("The connection was lost");

    expect([await held(), outgoing.ending, incoming.ending]).toEqual([0, "they-left", "they-left"]);
    expect(bo.received("BYE")[0]?.headers.get("reason")).toContain("The connection was lost");
  });

  test("when the server stops, and both ends are told", async () => {
    const { ann, wes, place, mixer } = await scene();
    const { outgoing, incoming } = await connect(ann, wes);
    void place.core.stop("end");
    await place.settle();

    expect([mixer.openRooms, outgoing.ending, incoming.ending]).toEqual([[], "they-left", "they-left"]);
  });

  test("but not during a long hold, whose checks put no later request out of order", async () => {
    const { ann, nat, clock, mixer } = await scene();
    const { outgoing, incoming } = await connect(ann, nat);
    await outgoing.reinvite(phoneSdp("inactive"));
    await clock.advance(minutes(10));

    expect([ann, nat].map((device) => device.received("OPTIONS").length > 8)).toEqual([true, true]);
    expect([(await outgoing.request("INFO")).status, (await incoming.request("INFO")).status]).toEqual([200, 200]);
    expect(mixer.openRooms).toHaveLength(1);
  });
});
