import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { readSdp } from "../../../sip/index.ts";
import { PLAIN_CAUSE } from "../../sip/sdp/mangled.ts";
import { OFFERS, wire } from "../../sip/sdp/offers.ts";
import { causeOf, linesOf, valueOf, versionOf } from "../../sip/sdp/outcomes.ts";
import { browserSdp, FINGERPRINT } from "./browser-sdp.ts";
import { ADDRESSES, mediaLines, room } from "./room.ts";

const VIDEO_LINE = "video UDP/TLS/RTP/SAVPF 96 108 114 97 109 115";

async function joined(offer = browserSdp()) {
  const meeting = room("mix");
  const ann = await meeting.join(offer);
  return { ...meeting, ann, transport: meeting.mixer.webRtcStreams[0]! };
}

const directionsOf = (description: string) => valueOf(readSdp(description)).media.map(({ direction }) => direction);

describe("a browser's first offer", () => {
  test("is answered with one candidate, the mixer's credentials, and a slot on each video line", async () => {
    const { ann, transport, mixer } = await joined();
    const { slots = [] } = transport.settings.video!.video!;

    expect(mediaLines(ann.answer)).toEqual(["audio UDP/TLS/RTP/SAVPF 111 110", ...Array(9).fill(VIDEO_LINE)]);
    expect(directionsOf(ann.answer)).toEqual(["sendrecv", "sendrecv", ...Array(8).fill("sendonly")]);
    expect(ann.answer.match(/^a=(?:group|ice-|fingerprint|candidate).*/gm)).toEqual([
      "a=group:BUNDLE 0 1 2 3 4 5 6 7 8 9",
      `a=ice-ufrag:${transport.local.iceUfrag}`,
      `a=ice-pwd:${transport.local.icePwd}`,
      `a=fingerprint:${transport.local.fingerprint}`,
      `a=candidate:1 1 UDP 2130706431 ${ADDRESSES.local} ${transport.port} typ host`,
    ]);
    expect(ann.answer.match(/(?<=^a=ssrc-group:FID ).*/gm)).toEqual(
      slots.map(({ ssrc, rtxSsrc }) => `${ssrc} ${rtxSsrc}`),
    );
    expect(new Set(ann.answer.match(/(?<=^a=msid:)\S+/gm)).size).toBe(10);
    expect(ann.answer).not.toMatch(/transport-cc|sdes:mid/);
    expect(transport.settings.video).toMatchObject({
      send: true,
      receive: true,
      video: { nack: true, remb: true, sendTimeExtension: 2 },
    });
    expect(mixer.streams).toEqual([]);
  });

  test("gives the mixer its credentials, and none of its candidates", async () => {
    const candidates = ["192.0.2.50", "4e1a.local"].map((host) => `a=candidate:1 1 udp 1 ${host} 5000 typ host`);
    const { transport } = await joined(browserSdp({ cameraLines: candidates }));

    expect(transport.remote).toEqual({
      iceUfrag: "Ab+d",
      icePwd: "0123456789abcdefghijklmn",
      fingerprint: FINGERPRINT,
      setup: "active",
    });
    expect(JSON.stringify(transport.settings)).not.toMatch(/192\.0\.2\.50|\.local/);
  });

  test.each([
    ["actpass", "passive"],
    ["active", "passive"],
    ["passive", "active"],
  ])("with a=setup:%s is answered %s", async (setup, ours) => {
    const { ann } = await joined(browserSdp({ setup }));
    expect(new Set(ann.answer.match(/(?<=^a=setup:)\w+/gm))).toEqual(new Set([ours]));
  });

  test.each([
    ["audio alone", browserSdp({ videoLines: 0 }), []],
    ["one video line", browserSdp({ videoLines: 1 }), [VIDEO_LINE]],
    ["ten video lines", browserSdp({ videoLines: 10 }), [...Array(9).fill(VIDEO_LINE), "video 0 UDP/TLS/RTP/SAVPF 96"]],
    ["VP9 alone", browserSdp({ videoLines: 1, codecs: /VP9/ }), ["video 0 UDP/TLS/RTP/SAVPF 98"]],
    ["no bundle", browserSdp({ videoLines: 1 }).replace(/a=group.*\r\n/, ""), ["video 0 UDP/TLS/RTP/SAVPF 96"]],
    [
      "bundle-only lines",
      browserSdp({ videoLines: 2 }).replaceAll(/m=video 9(.*)/g, "m=video 0$1\r\na=bundle-only"),
      [VIDEO_LINE, VIDEO_LINE],
    ],
    [
      "a data channel",
      browserSdp({ videoLines: 0 }).replace("BUNDLE 0", "BUNDLE 0 1") +
        wire("m=application 9 UDP/DTLS/SCTP webrtc-datachannel", "c=IN IP4 0.0.0.0", "a=mid:1"),
      ["application 0 UDP/DTLS/SCTP webrtc-datachannel"],
    ],
  ])("with %s gets what can be had", async (_, offer, lines) => {
    const { ann } = await joined(offer);
    expect(mediaLines(ann.answer).slice(1)).toEqual(lines);
    expect(ann.leg.held).toBe(false);
  });

  test.each([
    [/a=fingerprint.*\r\n/g, "", "no SHA fingerprint"],
    [/sha-256 C4:/g, "sha-256 ", "no SHA fingerprint"],
    [/a=ice-ufrag.*\r\n/g, "", "needs ICE"],
    [/ice-pwd:0123/g, "ice-pwd:", "malformed ICE credentials"],
    [/a=rtcp-mux\r\n/g, "", "rtcp-mux"],
    [/actpass/g, "holdconn", "a=setup"],
    [/t=0 0/g, "t=0 0\r\na=ice-lite", "ICE lite"],
    [/UDP\/TLS/g, "TCP/DTLS", "needs UDP"],
    [/111 0 110/g, "18", "No codec in common"],
  ])(
    "with %s made %j is refused with its cause, and a phone's offer may follow",
    async (pattern, replacement, cause) => {
      const { caller, mixer } = room("mix");
      const ann = caller();
      expect(causeOf(await ann.leg.answer(browserSdp().replaceAll(pattern, replacement), ADDRESSES))).toContain(cause);
      expect(mixer.webRtcStreams).toEqual([]);
      expect(mediaLines(await ann.offers(OFFERS.baresip))).toEqual(["audio RTP/AVP 0 101"]);
    },
  );

  test("is refused by a relay room", async () => {
    expect(causeOf(await room("relay").caller().leg.answer(browserSdp(), ADDRESSES))).toContain("relay room");
  });

  test("leaves nothing open when the call ends while the transport opens", async () => {
    const { caller, mixer } = room("mix");
    const { leg } = caller();
    const answering = leg.answer(browserSdp(), ADDRESSES);
    leg.close();

    expect(causeOf(await answering)).toBe("The call has ended");
    expect(mixer.webRtcStreams.map(({ closed }) => closed)).toEqual([true]);
  });

  test("with lines lost or misplaced gets a readable answer or a plain cause, and so does its re-offer", async () => {
    const lines = browserSdp({ videoLines: 2 }).split("\r\n");
    const index = fc.nat(lines.length - 1);
    const mangled = fc.array(fc.tuple(index, fc.option(index)), { maxLength: 8 }).map((edits) => {
      const edited = [...lines];
      for (const [at, from] of edits) edited[at] = from === null ? "" : lines[from]!;
      return edited.join("\r\n");
    });
    const property = fc.asyncProperty(fc.array(mangled, { minLength: 1, maxLength: 3 }), async (offers) => {
      const { leg } = room("mix").caller();
      for (const offer of offers) {
        const answer = await leg.answer(offer, ADDRESSES);
        if (!answer.ok) expect(answer.cause).toMatch(PLAIN_CAUSE);
        else
          expect([answer.value, await leg.offer(ADDRESSES.local)].map((sdp) => readSdp(sdp).ok)).toEqual([true, true]);
      }
    });
    await fc.assert(property, { numRuns: 300, seed: 8843 });
  });
});

describe("a browser in a call", () => {
  test("is listed with its audio and its camera, under the SSRCs that the mixer gives", async () => {
    const { ann, transport } = await joined();
    transport.events.source("audio", 7);
    transport.events.source("video", 8);
    transport.events.digit("5");
    transport.events.failed("gone");

    expect(ann.leg.streams).toEqual([
      { id: "1", kind: "audio", ssrc: 7, direction: "sendrecv" },
      { id: "2", kind: "video", ssrc: 8, direction: "sendrecv" },
    ]);
    expect(ann.events).toEqual(["changed", "changed", "changed", "digit 5", "failed gone"]);
  });

  test("mutes and turns its camera off without holding, and keeps its slots", async () => {
    const { ann, transport } = await joined();
    const answer = await ann.offers(browserSdp({ audio: "recvonly", camera: "recvonly" }));

    expect([ann.leg.held, ...ann.leg.streams.map(({ direction }) => direction)]).toEqual([
      false,
      "recvonly",
      "recvonly",
    ]);
    expect(transport.settings).toMatchObject({
      audio: { send: true, receive: false },
      video: { send: true, receive: false },
    });
    expect(linesOf(answer, "a=ssrc")).toEqual(linesOf(ann.answer, "a=ssrc"));
  });

  test("shares its screen", async () => {
    const { ann, transport } = await joined();
    await ann.offers(browserSdp({ cameraLines: ["a=content:slides"] }));

    expect([ann.leg.streams[1]?.content, transport.settings.video?.video?.slides]).toEqual(["slides", true]);
    expect(ann.count("changed")).toBe(2);
  });

  test("holds, and a slot that was given up comes back under new SSRCs", async () => {
    const { ann, transport } = await joined();
    const slots = () => transport.settings.video!.video!.slots!;
    const before = slots();
    await ann.offers(browserSdp({ audio: "sendonly", camera: "sendonly" }));
    expect(ann.leg.held).toBe(true);
    expect(transport.settings).toMatchObject({
      audio: { send: false, receive: false },
      video: { send: false, receive: false },
    });

    await ann.offers(browserSdp());
    expect(slots().slice(1)).toEqual(before.slice(1));
    expect(slots()[0]!.ssrc).not.toBe(before[0]!.ssrc);
  });

  test("is offered the same transport and slots at a refresh, and may answer that it is still muted", async () => {
    const { ann, mixer } = await joined();
    const offer = await ann.isOffered();
    const unchanging = (description: string) => description.replaceAll(/^(?:o=|a=setup).*/gm, "");
    expect(unchanging(offer)).toBe(unchanging(ann.answer));
    expect([versionOf(offer), offer.includes("a=setup:actpass")]).toEqual([2, true]);

    await ann.answers(browserSdp({ audio: "recvonly", setup: "active" }));
    expect(ann.leg.streams[0]?.direction).toBe("recvonly");
    expect(directionsOf(await ann.isOffered())[0]).toBe("sendrecv");
    expect(mixer.webRtcStreams).toHaveLength(1);
  });

  test.each([
    ["restart ICE", browserSdp({ audio: "recvonly" }).replaceAll("Ab+d", "next"), "ICE restarts"],
    ["change its certificate", browserSdp({ audio: "recvonly" }).replaceAll("C4:", "D5:"), "new certificates"],
    ["leave DTLS", browserSdp().replaceAll("UDP/TLS/RTP/SAVPF", "RTP/AVP"), "another transport"],
  ])("cannot %s, and the call stays as it was", async (_, offer, cause) => {
    const { ann, transport } = await joined();
    const { settings } = transport;

    expect(causeOf(await ann.leg.answer(offer, ADDRESSES))).toContain(cause);
    expect([transport.settings, transport.closed]).toEqual([settings, false]);
  });
});
