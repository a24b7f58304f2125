import { describe, expect, test } from "vitest";
import { browserSdp } from "../../focus/media/browser-sdp.ts";
import { audioSdp } from "../../support/virtual/call.ts";
import { LATENCY } from "../../support/virtual/network.ts";
import { seconds } from "../../support/virtual/office.ts";
import { outsider, trunkSettings } from "../../support/virtual/routing.ts";
import { BROWSER, connect, directionIn, OURS, phoneSdp, respond, scene } from "./scene.ts";

const KEY = "a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:" + Buffer.alloc(30, 1).toString("base64");
const SRTP = audioSdp({ profile: "RTP/SAVP", lines: [KEY] });

describe("which calls are anchored", () => {
  test("two reachable phones keep their media direct", async () => {
    const { ann, bo, mixer } = await scene();
    const { outgoing, incoming } = await connect(ann, bo);

    expect([incoming.remoteSdp, outgoing.remoteSdp]).toEqual([outgoing.sdp, incoming.sdp]);
    expect(mixer.rooms).toEqual([]);
  });

  test("so do two browsers, even behind NAT", async () => {
    const { place, wes, mixer } = await scene();
    const { incoming } = await connect(place.device("cy", { protocol: "WS", behindNat: true }), wes);

    expect(incoming.remoteSdp).toBe(BROWSER);
    expect(mixer.rooms).toEqual([]);
  });

  test.each(["caller", "callee"])("a %s behind NAT is anchored, and its media may come from the NAT", async (role) => {
    const { ann, nat, mixer } = await scene();
    const { outgoing, incoming } = await (role === "caller" ? connect(nat, ann) : connect(ann, nat));
    const hidden = role === "caller" ? outgoing : incoming;

    for (const call of [outgoing, incoming]) expect(call.remoteSdp).toContain(OURS);
    expect(mixer.openRooms.map(({ streams }) => streams.length)).toEqual([2]);
    expect(mixer.streamAt(hidden.remotePort).settings).toMatchObject({ signallingAddress: nat.host.address });
  });

  test("a phone behind NAT that offers ICE and DTLS keeps its media direct", async () => {
    const { ann, nat } = await scene();

    expect((await connect(nat, ann, { sdp: BROWSER })).incoming.remoteSdp).toBe(BROWSER);
  });

  test("a private address in the offer is sign enough", async () => {
    const { ann, bo } = await scene();
    const { incoming } = await connect(ann, bo, { sdp: audioSdp({ address: "192.168.1.20" }) });

    expect(incoming.remoteSdp).toContain(OURS);
  });

  test("a phone behind NAT whose codec the mixer lacks is left to try directly", async () => {
    const { ann, nat, mixer } = await scene();
    const { outgoing, incoming } = await connect(nat, ann, { sdp: phoneSdp("sendrecv", "18") });

    expect(incoming.remoteSdp).toBe(outgoing.sdp);
    expect(mixer.openRooms).toEqual([]);
    await outgoing.reinvite(phoneSdp("sendonly", "18"));
    expect(directionIn(incoming.remoteSdp)).toBe("sendonly");
  });

  test("a browser is not rung for a phone whose codec the mixer lacks", async () => {
    const { ann, wes, held } = await scene();

    expect((await ann.call("wes", { sdp: phoneSdp("sendrecv", "18") })).status).toBe(488);
    expect(wes.inbox).toEqual([]);
    expect(await held()).toBe(0);
  });

  test("a browser's call through a trunk is anchored, and a phone's is not", async () => {
    const { ann, wes, place } = await scene({ ...trunkSettings(["9X=sip:gw.test"]), outboundUsers: ["ann", "wes"] });
    const gateway = outsider(place, "gw.test");
    wes.dial("91", { sdp: BROWSER });
    const anchored = await (await gateway.incoming()).answer();
    ann.dial("92");
    const direct = await (await gateway.incoming()).answer();

    const isOurs = ({ remoteSdp }: typeof direct) => place.isServer(/^c=IN IP4 (\S+)/m.exec(remoteSdp)![1]!);
    expect([anchored, direct].map(isOurs)).toEqual([true, false]);
  });
});

describe("a browser and a phone", () => {
  test("the phone gets an RTP offer, and the browser a WebRTC answer with no video", async () => {
    const { wes, bo, mixer } = await scene();
    const { outgoing, incoming } = await connect(wes, bo, { sdp: browserSdp() }, phoneSdp("sendrecv", "8"));

    expect(incoming.remoteSdp.match(/^m=\w+ \d+ \S+/gm)).toEqual(["m=audio 20000 RTP/AVP"]);
    expect(outgoing.remoteSdp).toContain("a=ice-ufrag:moim");
    expect(outgoing.remoteSdp).not.toMatch(/m=video [1-9]/);
    expect(mixer.streams[0]?.settings).toMatchObject({ sendFormats: [{ name: "PCMA" }], send: true, receive: true });
    expect(mixer.webRtcStreams[0]?.settings.audio).toMatchObject({ sendFormats: [{ name: "opus" }], send: true });
  });

  test("a browser is sent no offer, and gets our answer in the caller's ACK", async () => {
    const { ann, wes } = await scene();
    const { outgoing, incoming } = await connect(ann, wes);

    expect(wes.received("INVITE")[0]?.body).toHaveLength(0);
    expect(wes.received("INVITE")[0]?.headers.get("content-type")).toBeUndefined();
    expect(incoming.remoteSdp).toContain("a=ice-ufrag:moim");
    expect(outgoing.remoteSdp).toMatch(/m=audio 20000 RTP\/AVP 0\r/);
  });

  test("a phone that refuses optional SRTP is asked again, and later requests follow that CSeq", async () => {
    const { wes, bo, mixer, place } = await scene();
    bo.intercept = (invite) => String(invite.request.body).includes("RTP/AVP") && Boolean(invite.reply(488));
    const { outgoing, incoming } = await connect(wes, bo, {}, SRTP);

    expect(mixer.openStreams.map(({ settings }) => settings?.srtp?.suite)).toEqual(["AES_CM_128_HMAC_SHA1_80"]);
    await place.clock.advance(seconds(40));
    await outgoing.hangUp();
    expect(incoming.ending).toBe("they-left");
    expect(bo.inbox.map(({ request }) => request.cseq.number - bo.inbox[0]!.request.cseq.number)).toEqual([0, 1, 2]);
  });

  test("a caller who insists on SRTP is not joined to plain RTP", async () => {
    const { nat, bo } = await scene();
    const { incoming } = await connect(nat, bo, { sdp: SRTP }, SRTP);

    expect(incoming.remoteSdp).toContain("RTP/SAVP");
  });

  test("a repeated 2xx and a repeated ACK have the bodies that they first had", async () => {
    const { ann, wes, network, place, mixer } = await scene();
    let lost = 0;
    network.fate = ({ text }) =>
      !text.startsWith("ACK") || !text.includes("Route:") ? [LATENCY] : lost++ < 2 ? [] : [5, 9];
    await connect(ann, wes);
    await place.clock.advance(seconds(10));
    const bodies = (pattern: RegExp, to: typeof ann) =>
      network.sent(pattern, to.host).map(({ text }) => text.split("\r\n\r\n")[1]);

    const [answer] = bodies(/^SIP\/2.0 200[^]*CSeq: \d+ INVITE/, ann);
    expect(bodies(/^SIP\/2.0 200[^]*CSeq: \d+ INVITE/, ann)).toEqual([answer, answer, answer]);
    expect(bodies(/^ACK/, wes)).toEqual(Array(2).fill(bodies(/^ACK/, wes)[0]));
    expect(bodies(/^ACK/, wes)[0]).toContain("a=ice-ufrag:moim");
    expect([mixer.streams.length, mixer.webRtcStreams.length]).toEqual([1, 1]);
  });
});

describe("an INVITE without an offer", () => {
  const NO_OFFER = { sdp: "", headers: { "Content-Type": undefined } };

  test.each(["wes", "nat"] as const)("to %s gets our offer in the 2xx, and each end an answer", async (callee) => {
    const place = await scene();
    const outgoing = place.ann.dial(callee, NO_OFFER);
    outgoing.sdp = phoneSdp("sendrecv", "8");
    const incoming = await place[callee].incoming();
    if (callee === "wes") incoming.sdp = BROWSER;
    await incoming.answer();

    for (const call of [outgoing, incoming]) expect(call.remoteSdp).toContain(OURS);
    expect([outgoing.ending, incoming.ending]).toEqual([undefined, undefined]);
    expect(place.mixer.streamAt(outgoing.remotePort).settings?.sendFormats).toMatchObject([{ name: "PCMA" }]);
  });

  test("ends for both if the answer in the ACK is of no use", async () => {
    const { ann, nat, held } = await scene();
    const outgoing = ann.dial("nat", NO_OFFER);
    outgoing.sdp = phoneSdp("sendrecv", "18");
    const incoming = await (await nat.incoming()).answer();

    expect([outgoing.ending, incoming.ending]).toEqual(["they-left", "failed"]);
    expect(await held()).toBe(0);
  });

  test("has its answer in the PRACK when the offer came in a reliable response", async () => {
    const { ann, nat, place } = await scene();
    const outgoing = ann.dial("nat", { sdp: "", headers: { "Content-Type": undefined, Supported: "100rel" } });
    const { invite } = await nat.incoming();
    const reliable: [string, string][] = [
      ["Require", "100rel"],
      ["RSeq", "1"],
    ];
    respond(invite!, 183, phoneSdp(), "far", reliable);
    await place.settle();
    const { headers, body } = outgoing.provisional.at(-1)!;
    const [From, To, Route] = ["from", "to", "record-route"].map((key) => headers.get(key));
    const dialog = { From, To, Route, "Call-ID": headers.get("call-id"), CSeq: "9 PRACK" };
    await ann.request("PRACK", nat.contactUri, { ...dialog, "Content-Type": "application/sdp" }, phoneSdp());

    expect(String(body)).toContain(OURS);
    expect(String(nat.received("PRACK")[0]?.body)).toContain(OURS);
    expect(place.mixer.openStreams.map(({ settings }) => settings?.send)).toEqual([true, true]);
  });

  test("is refused from a browser, which must make the first offer", async () => {
    const { wes } = await scene();

    expect((await wes.call("ann", NO_OFFER)).status).toBe(488);
  });
});

describe("forking", () => {
  async function deskAndBrowser() {
    const place = await scene();
    const browser = place.place.device("bo", { protocol: "WS" });
    await browser.register();
    const outgoing = place.ann.dial("bo");
    const [desk, tab] = [await place.bo.incoming(), await browser.incoming()];
    tab.sdp = BROWSER;
    return { ...place, outgoing, desk, tab };
  }

  test("only the branch that needs it is anchored, and it is let go when another answers", async () => {
    const { outgoing, desk, tab, mixer } = await deskAndBrowser();
    expect(mixer.openStreams.map(({ settings }) => settings)).toEqual([undefined]);
    await desk.answer();

    expect([desk.remoteSdp, outgoing.remoteSdp]).toEqual([outgoing.sdp, desk.sdp]);
    expect(tab.cancelled).toContain("cause=200");
    expect(mixer.openRooms).toEqual([]);
  });

  test("when both answer at once, the anchored one that the caller ends is let go", async () => {
    const { outgoing, desk, tab, mixer, place } = await deskAndBrowser();
    await desk.pickUp();
    await tab.answer();
    await place.settle();

    expect([outgoing.ending, desk.ending, tab.ending]).toEqual([undefined, undefined, "they-left"]);
    expect(tab.remoteSdp).toContain("a=ice-ufrag:moim");
    expect(mixer.openRooms).toEqual([]);
  });

  test("the BYE for a second 2xx on one branch leaves the first call its media", async () => {
    const { ann, nat, mixer, place } = await scene();
    const outgoing = ann.dial("nat");
    const { invite } = await nat.incoming();
    respond(invite!, 200, audioSdp({ address: "198.51.100.71" }), "first");
    respond(invite!, 200, audioSdp({ address: "198.51.100.72" }), "second");
    await place.settle();

    expect(nat.received("BYE").map(({ to }) => to.parameters.get("tag"))).toEqual(["second"]);
    expect(outgoing.ending).toBeUndefined();
    expect(mixer.openStreams.map(({ settings }) => settings?.remote?.address)).toContain("198.51.100.71");
  });
});

describe("early media", () => {
  test("flows before the answer, and follows a 2xx from elsewhere while the caller's answer stays", async () => {
    const { ann, nat, mixer, place } = await scene();
    const outgoing = ann.dial("nat");
    const { invite } = await nat.incoming();
    respond(invite!, 183, audioSdp({ address: "198.51.100.71", lines: ["a=sendonly"] }), "announcer");
    await place.settle();
    const [toCaller, toCallee] = mixer.streams;
    expect([toCallee?.settings?.receive, toCaller?.settings?.send]).toEqual([true, true]);

    respond(invite!, 200, audioSdp({ address: "198.51.100.72", formats: "8" }));
    await place.settle();
    expect(toCallee?.settings).toMatchObject({ remote: { address: "198.51.100.72" }, send: true });
    expect(outgoing.remoteSdp).toBe(String(outgoing.provisional.at(-1)?.body));
    expect(directionIn(outgoing.remoteSdp)).toBe("sendrecv");
  });

  test("that a browser has connected to keeps its transport, however long it rings", async () => {
    const { wes, bo, mixer, place } = await scene();
    const outgoing = wes.dial("bo", { sdp: BROWSER });
    const { invite } = await bo.incoming();
    respond(invite!, 183, phoneSdp());
    await place.settle();
    mixer.webRtcStreams[0]!.events.source("audio", 7);
    await place.clock.advance(seconds(30));
    respond(invite!, 200, phoneSdp());
    await place.settle();

    expect(outgoing.remoteSdp).toBe(String(outgoing.provisional.at(-1)?.body));
    expect(mixer.webRtcStreams.map(({ closed }) => closed)).toEqual([false]);
  });

  test("that a browser never connects to is no harm to the call", async () => {
    const { wes, bo, mixer, place } = await scene();
    const outgoing = wes.dial("bo", { sdp: BROWSER });
    const { invite } = await bo.incoming();
    respond(invite!, 183, phoneSdp());
    await place.clock.advance(seconds(14));
    respond(invite!, 200, phoneSdp());
    await place.clock.advance(seconds(5));

    expect([outgoing.status, outgoing.ending]).toEqual([200, undefined]);
    expect(mixer.webRtcStreams.map(({ closed }) => closed)).toEqual([true, false]);
  });
});

describe("a call that does not come about leaves nothing", () => {
  test("when it is refused", async () => {
    const { wes, bo, held } = await scene();
    const outgoing = wes.dial("bo", { sdp: BROWSER });
    await (await bo.incoming()).reject(486);

    expect([outgoing.status, await held()]).toEqual([486, 0]);
  });

  test("when it is cancelled", async () => {
    const { ann, wes, held } = await scene();
    const outgoing = ann.dial("wes");
    const incoming = await wes.incoming();
    outgoing.cancel();

    expect([await held(), incoming.cancelled]).toEqual([0, "no reason"]);
  });

  test("when the answer crosses the CANCEL", async () => {
    const { ann, nat, held } = await scene();
    const outgoing = ann.dial("nat");
    const incoming = await nat.incoming();
    outgoing.cancel();
    await incoming.answer();

    expect([await held(), incoming.ending]).toEqual([0, "they-left"]);
  });

  test.each([0, 1])("when the mixer has %i ports free, and then no phone rings", async (capacity) => {
    const { ann, nat, mixer, held } = await scene();
    mixer.capacity = capacity;
    const { status, final } = await ann.call("nat");

    expect([status, nat.received("INVITE"), await held()]).toEqual([500, [], 0]);
    expect(final?.headers.get("warning")).toContain("No media port is free");
  });

  test("when the ports run out while a browser rings, which is then sent a BYE", async () => {
    const { ann, wes, mixer, held } = await scene();
    mixer.capacity = 1;
    const { outgoing, incoming } = await connect(ann, wes);

    expect([outgoing.status, incoming.ending, await held()]).toEqual([500, "they-left", 0]);
    expect(incoming.remoteSdp).toContain("m=audio 0 ");
  });

  test("when the mixer fails during early media, and the answer then gets a BYE", async () => {
    const { ann, nat, mixer, place, held } = await scene();
    const outgoing = ann.dial("nat");
    const { invite } = await nat.incoming();
    respond(invite!, 183, phoneSdp());
    await place.settle();
    mixer.streams[1]!.events.failed("The media process ended");
    respond(invite!, 200, phoneSdp());

    expect([await held(), outgoing.status, nat.received("BYE").length]).toEqual([0, 500, 1]);
  });

  test("when the callee's answer is of no use", async () => {
    const { wes, bo, held } = await scene();
    const { outgoing, incoming } = await connect(wes, bo, {}, phoneSdp("sendrecv", "18"));

    expect([outgoing.status, incoming.ending, await held()]).toEqual([488, "they-left", 0]);
  });
});
