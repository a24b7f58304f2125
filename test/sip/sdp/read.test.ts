import fc from "fast-check";
import { expect, test } from "vitest";
import { readSdp, sameSdpFormat, sdpFlow, sdpMasterKey, writeSdp } from "../../../sip/sdp/index.ts";
import { mangledOffer, PLAIN_CAUSE } from "./mangled.ts";
import { key, OFFERS, sdp, wire } from "./offers.ts";
import { causeOf, linesOf, valueOf } from "./outcomes.ts";

const streams = (text: string) => valueOf(readSdp(text)).media;
const stream = (...lines: string[]) => streams(sdp(...lines))[0]!;

test.each(Object.entries(OFFERS))("the %s offer reads the same after it is written", (_, offer) => {
  const description = valueOf(readSdp(offer));
  expect(valueOf(readSdp(writeSdp(description)))).toEqual(description);
});

test("static payload types need no rtpmap, and a dynamic one without it is no format", () => {
  const { formats, otherFormats } = stream("m=audio 4000 RTP/AVP 18 97 4 200 4", "a=fmtp:18 annexb=no");
  expect(formats).toEqual([
    { payloadType: 18, name: "G729", clockRate: 8000, parameters: "annexb=no" },
    { payloadType: 4, name: "G723", clockRate: 8000 },
  ]);
  expect(otherFormats).toEqual(["97", "200"]);
});

test("a stream inherits the session's address and direction unless it has its own", () => {
  const media = streams(
    sdp("a=sendonly", "m=audio 4000 RTP/AVP 0", "m=video 4002 RTP/AVP 34", "c=IN IP6 2001:db8::7", "a=recvonly"),
  );
  expect(media).toMatchObject([
    { address: "192.0.2.7", direction: "sendonly" },
    { address: "2001:db8::7", direction: "recvonly" },
  ]);
});

test("packet times, the RTCP port and multiplexing are read, and senseless values are passed over", () => {
  const line = "m=audio 4000/2 RTP/AVP 0";
  expect(stream(line, "a=ptime:30.0", "a=maxptime:60", "a=rtcp:5001 IN IP4 192.0.2.8", "a=rtcp-mux")).toMatchObject({
    port: 4000,
    packetTime: 30,
    maxPacketTime: 60,
    rtcpPort: 5001,
    rtcpMux: true,
  });
  expect(stream(line, "a=ptime:0", "a=maxptime:soon", "a=rtcp:70000")).toEqual(stream(line));
});

test("feedback given for * belongs to every format", () => {
  const { formats } = stream("m=video 4000 RTP/AVPF 31 34", "a=rtcp-fb:* nack pli", "a=rtcp-fb:34 ccm fir");
  expect(formats.map(({ feedback }) => feedback)).toEqual([["nack pli"], ["ccm fir", "nack pli"]]);
});

test("bare line feeds, doubled spaces, a trailing NUL and a missing s= and t= are accepted", () => {
  const text = "v=0\no=Ann Lee 1 1 IN IP4 pbx\nc=IN  IP4  192.0.2.7 \n\nm=audio  4000  RTP/AVP  0 \n\0";
  expect(streams(text)).toMatchObject([{ port: 4000, address: "192.0.2.7", formats: [{ name: "PCMU" }] }]);
});

test.each([
  ["", "v=0"],
  ["<html>", "line 1"],
  [wire("v=0", "s=-"), "o="],
  [sdp() + sdp(), "v="],
  [sdp().replace("t=0 0", "t=now"), "t="],
  [sdp("m=audio 70000 RTP/AVP 0"), "port"],
  [sdp("m=audio 4000"), "m="],
  [sdp("m=audio 4000 RTP/AVP"), "without a format"],
  [sdp("m=audio 4000 RTP/AVP 0", "c=IN IP4"), "malformed c="],
  [wire("v=0", "o=- 1 1 IN IP4 pbx", "m=audio 4000 RTP/AVP 0"), "without a c="],
  [sdp(...Array<string>(33).fill("m=audio 0 RTP/AVP 0")), "more than 32"],
  [sdp(`a=${"x".repeat(70_000)}`), "64 KiB"],
])("bad description %# is refused with a cause that names the fault", (text, fault) => {
  expect(causeOf(readSdp(text))).toContain(fault);
});

test.each(["IP4 0.0.0.0", "IP6 ::"])("a stream at %s receives nothing", (address) => {
  expect(sdpFlow(stream("m=audio 4000 RTP/AVP 0", `c=IN ${address}`))).toEqual({ sends: true, receives: false });
});

test.each([
  ["PCMU/8000", "", "pcmu/8000/1", "", true],
  ["L16/16000", "", "L16/8000", "", false],
  ["L16/8000/2", "", "L16/8000", "", false],
  ["opus/48000/2", "stereo=1", "OPUS/48000/2", "", true],
  ["AMR/8000", "octet-align=1", "AMR/8000", "", false],
  ["H264/90000", "profile-level-id=42e01f", "H264/90000", "packetization-mode=0; profile-level-id=42800D", true],
  ["H264/90000", "packetization-mode=1", "H264/90000", "", false],
  ["H264/90000", "profile-level-id=64001f", "H264/90000", "profile-level-id=42001f", false],
])("that %s (%s) and %s (%s) are one format is %s", (a, aParameters, b, bParameters, same) => {
  const { formats } = stream(
    "m=audio 4000 RTP/AVP 96 97",
    `a=rtpmap:96 ${a}`,
    `a=fmtp:96 ${aParameters}`,
    `a=rtpmap:97 ${b}`,
    `a=fmtp:97 ${bParameters}`,
  );
  expect(sameSdpFormat(formats[0]!, formats[1]!)).toBe(same);
});

test.each([
  ["", 30],
  ["|2^31", 30],
  [" WSH=64 -VENDOR", 30],
  ["|2^20|1:4", undefined],
  ["|1:4", undefined],
  [`;inline:${key(30, 2)}`, undefined],
  [" UNENCRYPTED_SRTCP", undefined],
  [" KDR=4", undefined],
])("a key followed by '%s' gives a master key of length %s", (tail, length) => {
  const { crypto } = stream("m=audio 4000 RTP/SAVP 0", `a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:${key(30)}${tail}`);
  expect(sdpMasterKey(crypto![0]!)?.length).toBe(length);
});

test("a value with a line break in it cannot add a line", () => {
  const description = valueOf(readSdp(OFFERS.baresip));
  const text = writeSdp({ ...description, attributes: [{ name: "tool", value: "x\r\nm=video 9 RTP/AVP 34" }] });
  expect(linesOf(text, "m=")).toHaveLength(1);
});

test("mangled SDP gives a description or a plain cause, and never an exception", () => {
  fc.assert(
    fc.property(mangledOffer, (text) => {
      const result = readSdp(text);
      if (result.ok) expect(linesOf(writeSdp(result.value), "m=")).toHaveLength(result.value.media.length);
      else expect(result.cause).toMatch(PLAIN_CAUSE);
    }),
    { seed: 4566, numRuns: 3000 },
  );
});

test("an o= line with no real address is let through, and never becomes a malformed c= line", () => {
  const read = readSdp("v=0\no=P 1 N 4 ,");
  expect(read.ok && readSdp(writeSdp(read.value)).ok).toBe(true);
});
