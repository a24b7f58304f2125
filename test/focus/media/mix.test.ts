import { expect, test } from "vitest";
import { OFFERS, sdp } from "../../sip/sdp/offers.ts";
import { causeOf, linesOf, versionOf } from "../../sip/sdp/outcomes.ts";
import { ADDRESSES, mediaLines, room } from "./room.ts";

const PCMU = "m=audio 4000 RTP/AVP 0";

test.each([
  ["baresip", ["audio RTP/AVP 0 101"]],
  ["baresipSrtp", ["audio RTP/SAVP 0 101"]],
  ["baresipOptionalSrtp", ["audio RTP/AVP 0 101"]],
  ["baresipEverything", ["audio RTP/AVP 96 113", "video RTP/AVP 96"]],
  ["linphone", ["audio RTP/AVP 96 99"]],
  ["linphoneSrtp", ["audio RTP/SAVP 96 99"]],
  ["linphoneZrtp", ["audio RTP/AVP 96 99"]],
  ["linphoneVideo", ["audio RTP/AVP 96 99", "video RTP/AVP 96"]],
  ["twinkle", ["audio RTP/AVP 8 101"]],
] as const)("the %s offer gets its favourite mixed codec and the keys that go with it", async (name, lines) => {
  const { join, mixer } = room("mix");
  expect(mediaLines((await join(OFFERS[name])).answer)).toEqual(lines);
  expect(mixer.openStreams).toHaveLength(lines.length);
});

test("the mixer is told all that was agreed", async () => {
  const { settings } = await room("mix").join(OFFERS.linphone);
  const opus = { payloadType: 96, name: "opus", clockRate: 48000, channels: 2, parameters: "useinbandfec=1" };
  expect(settings()).toEqual({
    remote: { address: "192.0.2.7", port: 33429, rtcpPort: 59809 },
    signallingAddress: ADDRESSES.remote,
    rtcpMux: false,
    sendFormats: [opus],
    receiveFormats: [opus, { payloadType: 99, name: "telephone-event", clockRate: 48000, parameters: "0-15" }],
    eventFormat: { payloadType: 99, name: "telephone-event", clockRate: 48000, parameters: "0-15" },
    packetTime: 20,
    send: true,
    receive: true,
  });
});

test.each([
  [sdp("m=audio 4000 RTP/AVP 18 101", "a=rtpmap:101 telephone-event/8000"), "opus/48000, G722/8000, PCMU/8000"],
  [sdp("m=video 4000 RTP/AVP 34"), "VP8/90000, H264/90000"],
  [sdp("m=audio 0 RTP/AVP 0"), "no audio or video stream"],
  [sdp("m=audio 4000 TCP/RTP/AVP 0"), "transport TCP/RTP/AVP"],
  [sdp(PCMU, "c=IN IP4 239.1.1.1/16"), "Multicast"],
  [OFFERS.baresipDtls, "DTLS"],
  [OFFERS.linphoneDtls, "DTLS"],
  ["hello", "SDP line 1"],
])("unusable offer %# is refused with its cause and takes no port", async (offer, cause) => {
  const { caller, mixer } = room("mix");
  expect(causeOf(await caller().leg.answer(offer, ADDRESSES))).toContain(cause);
  expect(mixer.streams).toEqual([]);
});

test("a refused second offer leaves the call as it was", async () => {
  const ann = await room("mix").join(OFFERS.baresip);
  const before = ann.settings();

  expect((await ann.leg.answer(sdp("m=audio 9000 RTP/AVP 18"), ADDRESSES)).ok).toBe(false);

  expect(ann.settings()).toBe(before);
  expect(await ann.offers(OFFERS.baresip)).toBe(ann.answer);
});

test.each([
  ["a=ptime:30", 30],
  ["a=ptime:25", 20],
  ["a=ptime:5", 10],
  ["a=ptime:200", 60],
  ["a=maxptime:10", 10],
  ["a=ptime:60\r\na=maxptime:40", 40],
])("%j gives packets of %i ms", async (lines, packetTime) => {
  const { answer, settings } = await room("mix").join(sdp(PCMU, lines));
  expect(settings()?.packetTime).toBe(packetTime);
  expect(answer).toContain(`a=ptime:${packetTime}`);
});

test("RTCP shares the port when the offer asks, unless the payload type would look like RTCP", async () => {
  const { join } = room("mix");
  const muxed = await join(sdp(PCMU, "a=rtcp-mux"));
  const clashing = await join(sdp("m=audio 4000 RTP/AVP 72", "a=rtpmap:72 PCMU/8000", "a=rtcp-mux"));

  expect(muxed.answer).toContain("a=rtcp-mux");
  expect(muxed.settings()).toMatchObject({ rtcpMux: true, remote: { rtcpPort: 4000 } });
  expect(clashing.answer).not.toContain("a=rtcp-mux");
  expect(clashing.settings()).toMatchObject({ rtcpMux: false, remote: { rtcpPort: 4001 } });
});

test.each(["IP4 phone.example.test", "IP4 127.0.0.1", "IP6 2001:db8::7"])(
  "a distant caller at %s is left to latching",
  async (address) => {
    const { settings } = await room("mix").join(sdp(PCMU, `c=IN ${address}`));
    expect(settings()).toMatchObject({ remote: undefined, send: true, signallingAddress: ADDRESSES.remote });
  },
);

test.each([
  ["IP6 2001:db8::7", { local: "2001:db8::1", remote: "2001:db8::7" }, "c=IN IP6 2001:db8::1"],
  ["IP4 127.0.0.1", { local: "::ffff:127.0.0.1", remote: "::ffff:127.0.0.1" }, "c=IN IP4 127.0.0.1"],
])("a caller at %s is answered in its own family and sent to", async (address, addresses, line) => {
  const ann = room("mix").caller();
  expect(linesOf(await ann.offers(sdp(PCMU, `c=IN ${address}`), addresses), "c=")).toEqual([line]);
  expect(ann.settings()?.remote?.address).toBe(address.slice(4));
});

test.each([
  ["a=sendonly", "recvonly", "sendonly"],
  ["a=inactive", "inactive", "inactive"],
  ["c=IN IP4 0.0.0.0", "recvonly", "sendonly"],
])("hold by %s is answered %s, and nothing passes either way until it ends", async (line, answered, shown) => {
  const ann = await room("mix").join(sdp(PCMU));

  const hold = await ann.offers(sdp(PCMU, line));
  expect(hold).toContain(`a=${answered}`);
  expect(ann.settings()).toMatchObject({ send: false, receive: false });
  expect(ann.leg).toMatchObject({ held: true, streams: [{ direction: shown }] });

  const resumed = await ann.offers(sdp(PCMU));
  expect(ann.settings()).toMatchObject({ send: true, receive: true });
  expect(ann.leg.held).toBe(false);
  expect([ann.answer, hold, resumed].map(versionOf)).toEqual([1, 2, 3]);
  expect(ann.count("changed")).toBe(3);
});

test("a caller who only listens is not on hold", async () => {
  const { leg, answer, settings } = await room("mix").join(sdp(PCMU, "a=recvonly"));
  expect(answer).toContain("a=sendonly");
  expect(settings()).toMatchObject({ send: true, receive: false });
  expect(leg.held).toBe(false);
});

test("our first offer is small, has every mixed codec, and configures nothing until it is answered", async () => {
  const ann = room("mix").caller();
  const offer = await ann.isOffered();

  expect(mediaLines(offer)).toEqual(["audio RTP/AVP 111 9 0 8 3 101 96"]);
  expect(offer).toContain("a=rtpmap:96 telephone-event/48000");
  expect(offer.length).toBeLessThan(500);
  expect(ann.settings()).toBeUndefined();
  expect(ann.leg.streams).toEqual([]);
});

test("one offer rings several devices, and the first usable answer alone is taken", async () => {
  const ann = room("mix").caller();
  expect(await ann.isOffered()).toBe(await ann.isOffered());

  expect(causeOf(ann.leg.accept(sdp("m=audio 4000 RTP/AVP 18"), ADDRESSES))).toContain("No codec in common");
  expect(causeOf(ann.leg.accept(sdp("m=audio 0 RTP/AVP 0"), ADDRESSES))).toContain("rejects every stream");
  await ann.answers(sdp("m=audio 5000 RTP/AVP 8 0"));
  expect(causeOf(ann.leg.accept(sdp(PCMU), ADDRESSES))).toContain("No offer");

  expect(ann.settings()).toMatchObject({ remote: { port: 5000 }, rtcpMux: false, sendFormats: [{ name: "PCMA" }] });
});

test("an answerer that renumbers a codec is sent its number and heard under either", async () => {
  const ann = room("mix").caller();
  await ann.isOffered();
  await ann.answers(sdp("m=audio 4000 RTP/AVP 120", "a=rtpmap:120 OPUS/48000/2"));

  const opus = ann.settings()?.receiveFormats.filter(({ name }) => /opus/i.test(name));
  expect(ann.settings()?.sendFormats).toMatchObject([{ payloadType: 120 }]);
  expect(opus?.map(({ payloadType }) => payloadType)).toEqual([111, 120]);
});

test("a later offer keeps the lines, port and numbers, and offers every codec with the current one first", async () => {
  const { join, mixer } = room("mix");
  const ann = await join(OFFERS.baresipEverything.replace("96 9 0 8", "8 96 9 0"));
  const offer = await ann.isOffered();

  expect(mediaLines(offer)).toEqual(["audio RTP/AVP 8 96 9 0 3 113 114", "video RTP/AVP 96"]);
  expect(versionOf(offer)).toBe(2);
  expect(mixer.streams).toHaveLength(2);
});

test("an offer to a caller on hold lets it resume or stay", async () => {
  const ann = await room("mix").join(sdp(PCMU, "a=sendonly"));

  expect(await ann.isOffered()).toContain("a=sendrecv");
  await ann.answers(sdp(PCMU, "a=sendonly"));
  expect(ann.leg.held).toBe(true);

  await ann.isOffered();
  await ann.answers(sdp(PCMU));
  expect(ann.leg.held).toBe(false);
});
