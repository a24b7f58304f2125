import { expect, test } from "vitest";
import { OFFERS, sdp } from "../../sip/sdp/offers.ts";
import { causeOf, linesOf } from "../../sip/sdp/outcomes.ts";
import { ADDRESSES, mediaLines, room, settled } from "./room.ts";

const audio = (formats: string, ...lines: string[]) => sdp(`m=audio 4000 RTP/AVP ${formats}`, ...lines);
const video = (formats: string, ...lines: string[]) => audio("0", `m=video 4002 RTP/AVP ${formats}`, ...lines);

test("the first caller's favourite becomes the room's codec, and a newcomer who has it is given it", async () => {
  const { join } = room("relay");
  const ann = await join(audio("13 4 18", "m=video 4002 RTP/AVP 34 31"));
  const bo = await join(audio("18 4", "m=video 4002 RTP/AVP 31 34"));

  expect(mediaLines(ann.answer)).toEqual(["audio RTP/AVP 4", "video RTP/AVP 34"]);
  expect(mediaLines(bo.answer)).toEqual(mediaLines(ann.answer));
  expect(ann.count("renegotiate")).toBe(0);
});

test("a codec that we have never heard of is shared by name, under each caller's own number", async () => {
  const { join } = room("relay");
  await join(audio("96", "a=rtpmap:96 Lyra/16000"));
  const bo = await join(audio("0 110", "a=rtpmap:110 LYRA/16000", "a=fmtp:110 bitrate=3200"));

  expect(mediaLines(bo.answer)).toEqual(["audio RTP/AVP 110"]);
  expect(bo.answer).toContain("a=fmtp:110 bitrate=3200");
});

test("a newcomer without the room's codec moves everyone to one that all have", async () => {
  const { join } = room("relay");
  const ann = await join(audio("4 0 18"));
  const bo = await join(audio("4 18"));
  const cy = await join(audio("0 18"));

  expect(mediaLines(cy.answer)).toEqual(["audio RTP/AVP 18"]);
  expect([ann, bo, cy].map(({ count }) => count("renegotiate"))).toEqual([1, 1, 0]);

  expect(mediaLines(await ann.isOffered())).toEqual(["audio RTP/AVP 18 101"]);
  await ann.answers(audio("18"));
  expect(ann.settings()?.sendFormats).toMatchObject([{ name: "G729" }]);
  expect(ann.count("renegotiate")).toBe(1);
});

test("answering an offer of one codec does not make a caller forget its others", async () => {
  const { join } = room("relay");
  const ann = await join(audio("4 18 0"));
  await ann.isOffered();
  await ann.answers(audio("4"));

  expect(mediaLines((await join(audio("0"))).answer)).toEqual(["audio RTP/AVP 0"]);
});

test("a caller whose offer is overtaken by another switch is asked again", async () => {
  const { join } = room("relay");
  const ann = await join(audio("4 18 0"));
  await join(audio("18 0"));
  await ann.isOffered();
  await join(audio("0"));
  ann.events.length = 0;
  await ann.answers(audio("18"));

  expect(ann.count("renegotiate")).toBe(1);
  expect(mediaLines(await ann.isOffered())).toEqual(["audio RTP/AVP 0 101"]);
});

test("audio with no shared codec fails and names what the room can use, until those callers leave", async () => {
  const { join, caller } = room("relay");
  const present = [await join(audio("4 18 0")), await join(audio("18 4"))];

  expect(causeOf(await caller().leg.answer(video("34"), ADDRESSES))).toMatch(/can use G723\/8000, G729\/8000$/);

  for (const { leg } of present) leg.close();
  expect(mediaLines((await join(audio("8"))).answer)).toEqual(["audio RTP/AVP 8"]);
});

test("video with no shared codec is rejected, and the call goes on", async () => {
  const { join, mixer } = room("relay");
  await join(video("34"));
  const bo = await join(video("31"));

  expect(mediaLines(bo.answer)).toEqual(["audio RTP/AVP 0", "video 0 RTP/AVP 31"]);
  expect(mixer.streams).toHaveLength(3);
});

test("of two callers who arrive at once with nothing in common, one is refused and leaves no stream", async () => {
  const { caller, mixer } = room("relay");
  const results = await Promise.all([audio("4"), audio("18")].map((offer) => caller().leg.answer(offer, ADDRESSES)));

  expect(results.map(({ ok }) => ok)).toEqual([true, false]);
  expect(mixer.openStreams).toHaveLength(1);
});

test("a ringing dial-out does not constrain the room, and fails if the room has moved out of its reach", async () => {
  const { join, caller } = room("relay");
  const ringing = caller();
  await ringing.isOffered();

  expect(mediaLines((await join(audio("3"))).answer)).toEqual(["audio RTP/AVP 3"]);
  expect(causeOf(ringing.leg.accept(audio("0"), ADDRESSES))).toContain("GSM/8000");
});

test("a dial-out offers what the room shares, and an answer of several codecs is then narrowed to one", async () => {
  const { join, caller, mixer } = room("relay");
  const ann = await join(audio("4 18 0"));
  await join(audio("18 4"));
  const cy = caller();

  expect(mediaLines(await cy.isOffered())).toEqual(["audio RTP/AVP 4 18 101", "video RTP/AVP 96 97 34"]);
  await cy.answers(audio("18 4"));

  expect([ann.count("renegotiate"), cy.count("renegotiate")]).toEqual([0, 1]);
  expect(mediaLines(await cy.isOffered())).toEqual(["audio RTP/AVP 4 101", "video 0 RTP/AVP 96"]);
  expect(mixer.openStreams).toHaveLength(3);
});

test("video that an answer accepts after the room has moved on is withdrawn by a new offer", async () => {
  const { join, caller } = room("relay");
  const ann = caller();
  await ann.isOffered();
  await join(video("31"));
  await ann.answers(video("34"));

  expect(ann.leg.streams).toMatchObject([{ kind: "audio" }]);
  expect(ann.count("renegotiate")).toBe(1);
  expect(mediaLines(await ann.isOffered())[1]).toBe("video 0 RTP/AVP 96");
});

test("baresip and linphone share Opus and VP8, with keyframe requests and no other feedback", async () => {
  const { join } = room("relay");
  const baresip = await join(OFFERS.baresipEverything);
  const linphone = await join(OFFERS.linphoneVideo);

  expect(mediaLines(linphone.answer)).toEqual(["audio RTP/AVP 96 99", "video RTP/AVP 96"]);
  expect(linesOf(baresip.answer, "a=rtcp-fb")).toEqual(["a=rtcp-fb:96 nack pli"]);
  expect(linesOf(linphone.answer, "a=rtcp-fb")).toEqual(["a=rtcp-fb:96 nack pli", "a=rtcp-fb:96 ccm fir"]);
  expect(linphone.answer).toContain("a=fmtp:96 max-fs=3600");
  expect(baresip.answer).not.toContain("sprop");
  expect(baresip.count("renegotiate")).toBe(0);
});

test("a peer that knows only FIR is asked for keyframes that way", async () => {
  const { settings } = await room("relay").join(video("34", "a=rtcp-fb:* ccm fir"));
  expect(settings("video")?.keyframeRequest).toBe("fir");
});

test.each([
  ["audio", "G729/8000", "", "annexb=no", "annexb=no"],
  ["audio", "iLBC/8000", "mode=20", "mode=30", "mode=30"],
  ["video", "H263/90000", "CIF=1;QCIF=1", "QCIF=2", "QCIF=2"],
  ["video", "VP8/90000", "max-fs=3600", "max-fs=396", "max-fs=396"],
  ["video", "H264/90000", "profile-level-id=42e01f;max-fs=8192", "profile-level-id=42800d", "profile-level-id=42e00d"],
])("%s in %s with '%s' is asked to send less when '%s' joins", async (kind, codec, strong, weak, asked) => {
  const offer = (fmtp: string) => sdp(`m=${kind} 4000 RTP/AVP 98`, `a=rtpmap:98 ${codec}`, `a=fmtp:98 ${fmtp}`);
  const { join } = room("relay");
  const ann = await join(offer(strong));
  const bo = await join(offer(weak));

  expect(ann.count("renegotiate")).toBe(1);
  expect(linesOf(await ann.isOffered(), "a=fmtp:98")).toEqual([`a=fmtp:98 ${asked}`]);
  await ann.answers(offer(strong));
  expect([ann.count("renegotiate"), bo.count("renegotiate")]).toEqual([1, 0]);
});

test("video can be added and removed, and its port goes with it", async () => {
  const { join, mixer } = room("relay");
  const ann = await join(audio("0"));

  await ann.offers(video("34"));
  expect(ann.leg.streams).toMatchObject([
    { id: "1", kind: "audio" },
    { id: "2", kind: "video" },
  ]);

  await ann.offers(audio("0", "m=video 0 RTP/AVP 34"));
  expect(mixer.openStreams).toEqual([ann.stream()]);
});

test("a camera that only sends is relayed, but not while its call is on hold", async () => {
  const ann = await room("relay").join(video("34", "a=sendonly"));
  expect(ann.settings("video")).toMatchObject({ send: false, receive: true });

  await ann.offers(audio("0", "a=sendonly", "m=video 4002 RTP/AVP 34", "a=sendonly"));
  expect(ann.settings("video")).toMatchObject({ send: false, receive: false });
});

test("a leg is silent only when both of its streams are, once for each timeout", async () => {
  const ann = await room("relay").join(video("34"));
  const reports = async (kind: "audio" | "video") => {
    ann.stream(kind).events.silent();
    await settled();
    return ann.count("silent");
  };

  expect(await reports("video")).toBe(0);
  ann.stream("video").packetsReceived += 50;
  expect(await reports("audio")).toBe(0);
  expect(await reports("video")).toBe(1);
  expect(await reports("audio")).toBe(1);
  expect(await reports("video")).toBe(2);
});

test("a dial-out's offer stays small, in an empty room and beside a phone with dozens of codecs", async () => {
  const { join, caller } = room("relay");
  expect((await caller().isOffered()).length).toBeLessThan(820);

  await join(OFFERS.baresipEverything);
  expect((await caller().isOffered()).length).toBeLessThan(820);
});
