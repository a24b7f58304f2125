import { expect, test } from "vitest";
import { sdp } from "../../sip/sdp/offers.ts";
import { browserSdp } from "./browser-sdp.ts";
import { mediaLines, room, settled } from "./room.ts";

const AUDIO = "m=audio 4000 RTP/AVP 0";
const VP8 = ["a=rtpmap:100 VP8/90000"];
const H264 = ["a=rtpmap:99 H264/90000", "a=fmtp:99 profile-level-id=42801f;packetization-mode=1"];
const ONLY_VP8 = sdp(AUDIO, "m=video 4002 RTP/AVP 100", ...VP8);
const ONLY_H264 = sdp(AUDIO, "m=video 4002 RTP/AVP 99", ...H264);
const BOTH = sdp(AUDIO, "m=video 4002 RTP/AVP 99 100", ...H264, ...VP8);

/** The codec that our description asks its reader to send. */
function askedFor(description: string) {
  const number = /^m=video \d+ \S+ (\d+)/m.exec(description)?.[1];
  return new RegExp(`a=rtpmap:${number} (\\w+)`).exec(description.slice(description.indexOf("m=video")))?.[1];
}

test("a phone's feedback, bandwidth and content reach the mixer and the roster", async () => {
  const lines = [
    "b=AS:512",
    ...VP8,
    "a=rtcp-fb:* nack",
    "a=rtcp-fb:* ccm fir",
    "a=rtcp-fb:* ccm tmmbr",
    "a=content:slides",
  ];
  const ann = await room("mix").join(sdp(AUDIO, "m=video 4002 RTP/AVPF 100", ...lines));

  expect(ann.answer.match(/(?<=a=rtcp-fb:100 ).*/g)).toEqual(["nack", "ccm fir"]);
  expect(ann.settings("video")).toMatchObject({
    keyframeRequest: "fir",
    video: { nack: true, remb: false, slides: true, maxBitrate: 512_000 },
  });
  expect(ann.leg.streams[1]).toMatchObject({ kind: "video", content: "slides" });
});

test("a phone whose video cannot be switched keeps its audio", async () => {
  const high = ["a=rtpmap:99 H264/90000", "a=fmtp:99 profile-level-id=64001f"];
  const ann = await room("mix").join(sdp(AUDIO, "m=video 4002 RTP/AVP 34 99", ...high));
  expect(mediaLines(ann.answer)).toEqual(["audio RTP/AVP 0", "video 0 RTP/AVP 34"]);
});

test("a phone with both codecs is given the room's, and nobody is disturbed", async () => {
  const { join } = room("mix");
  const browser = await join(browserSdp());
  const phone = await join(BOTH);
  await settled();

  expect([askedFor(browser.answer), askedFor(phone.answer), browser.count("renegotiate")]).toEqual(["VP8", "VP8", 0]);
});

test("a phone with only H.264 moves all who can to it, once, and they stay there when it leaves", async () => {
  const { join } = room("mix");
  const [browser, able] = [await join(browserSdp()), await join(BOTH)];
  const limited = await join(ONLY_H264);
  await settled();
  expect([askedFor(await browser.isOffered()), askedFor(await able.isOffered())]).toEqual(["H264", "H264"]);
  await browser.answers(browserSdp({ setup: "active" }));
  await able.answers(ONLY_H264);

  expect(able.settings("video")?.sendFormats).toMatchObject([{ name: "H264", payloadType: 99 }]);
  expect(askedFor((await join(browserSdp())).answer)).toBe("H264");
  limited.leg.close();
  await settled();
  expect([browser, able, limited].map(({ count }) => count("renegotiate"))).toEqual([1, 1, 0]);
});

test("when phones conflict each keeps its own codec, and browsers follow the majority", async () => {
  const { join } = room("mix");
  const browser = await join(browserSdp());
  const phones = [await join(ONLY_VP8), await join(ONLY_H264)];
  await settled();
  expect([...phones.map(({ answer }) => askedFor(answer)), browser.count("renegotiate")]).toEqual(["VP8", "H264", 0]);

  await join(ONLY_H264);
  await settled();
  expect([browser, ...phones].map(({ count }) => count("renegotiate"))).toEqual([1, 0, 0]);
});

test("a browser without H.264 counts as much as a phone without VP8", async () => {
  const { join } = room("mix");
  const [full] = [await join(browserSdp()), await join(browserSdp({ codecs: /VP8/ }))];
  await join(ONLY_H264);
  await settled();
  expect(full.count("renegotiate")).toBe(0);
});

test("a dial-out offers video only while the room has some, in under 800 bytes", async () => {
  const { join, caller } = room("mix");
  expect(mediaLines(await caller().isOffered())).toHaveLength(1);
  await join(browserSdp());
  const offer = await caller().isOffered();

  expect(mediaLines(offer)[1]).toBe("video RTP/AVP 96 98");
  expect(offer.length).toBeLessThan(800);
});

test("a phone that answers with the wrong codec first is offered the room's alone", async () => {
  const { join, caller } = room("mix");
  await join(ONLY_VP8);
  const ann = caller();
  await ann.isOffered();
  await ann.answers(sdp(AUDIO, "m=video 4002 RTP/AVP 98 96", "a=rtpmap:98 H264/90000", "a=rtpmap:96 VP8/90000"));

  expect(ann.count("renegotiate")).toBe(1);
  expect(mediaLines(await ann.isOffered())[1]).toBe("video RTP/AVP 96");
});

test("a refresh adds no video to a call that has none", async () => {
  const { join } = room("mix");
  await join(browserSdp());
  expect(mediaLines(await (await join(sdp(AUDIO))).isOffered())).toHaveLength(1);
});
