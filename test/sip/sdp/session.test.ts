import { expect, test } from "vitest";
import { SdpSession, type SdpFormat, type SdpMedia } from "../../../sip/sdp/index.ts";
import { sdp } from "./offers.ts";
import { causeOf, linesOf, valueOf, versionOf } from "./outcomes.ts";

const HERE = "192.0.2.1";
const PCMU = { payloadType: 0, name: "PCMU", clockRate: 8000 };
const OPUS = { payloadType: 111, name: "opus", clockRate: 48000, channels: 2 };
const AUDIO = "m=audio 4000 RTP/AVP 0";

function audio(formats: SdpFormat[] = [PCMU], more: Partial<SdpMedia> = {}): SdpMedia {
  return { kind: "audio", port: 5000, protocol: "RTP/AVP", formats, direction: "sendrecv", ...more };
}

function answer(session: SdpSession, offer: string, stream = audio(), position = 0, address = HERE): string {
  return session.writeAnswer(valueOf(session.readOffer(offer)), new Map([[position, stream]]), address);
}

test("an answer has the offer's lines in order, with its timing and mids, and port 0 for the rejected", () => {
  const offer = sdp("m=image 9 udptl t38", AUDIO, "a=mid:voice", "m=video 0 RTP/AVP", "a=mid:cam");
  const text = answer(new SdpSession(), offer.replace("t=0 0", "t=5 9"), audio(), 1);

  expect(linesOf(text, "m=")).toEqual(["m=image 0 udptl t38", "m=audio 5000 RTP/AVP 0", "m=video 0 RTP/AVP 0"]);
  expect(linesOf(text, "a=mid")).toEqual(["a=mid:voice", "a=mid:cam"]);
  expect(linesOf(text, "t=")).toEqual(["t=5 9"]);
});

test.each([
  ["sendrecv", "sendrecv", "sendrecv"],
  ["sendonly", "sendrecv", "recvonly"],
  ["recvonly", "sendrecv", "sendonly"],
  ["inactive", "sendrecv", "inactive"],
  ["sendrecv", "sendonly", "sendonly"],
  ["sendonly", "sendonly", "inactive"],
] as const)("an offer of %s and a wish for %s are answered %s", (offered, direction, expected) => {
  expect(answer(new SdpSession(), sdp(AUDIO, `a=${offered}`), audio([PCMU], { direction }))).toContain(`a=${expected}`);
});

test("the version rises by one with each change and not otherwise", () => {
  const session = new SdpSession();
  const texts = [
    answer(session, sdp(AUDIO)),
    answer(session, sdp(AUDIO)),
    session.writeOffer(new Map([[0, audio()]]), HERE),
    answer(session, sdp(AUDIO, "a=sendonly")),
    answer(session, sdp(AUDIO)),
  ];
  expect(texts.map(versionOf)).toEqual([1, 1, 1, 2, 3]);
  expect(texts[2]).toBe(texts[0]);
});

test("a new address goes in c= and leaves the origin as it was", () => {
  const session = new SdpSession();
  answer(session, sdp(AUDIO));
  const moved = answer(session, sdp(AUDIO), audio(), 0, "2001:db8::1");

  expect(linesOf(moved, "c=")).toEqual(["c=IN IP6 2001:db8::1"]);
  expect(moved).toMatch(/^o=- \d+ 2 IN IP4 192\.0\.2\.1\r$/m);
});

test("a later offer keeps the numbers that formats had, and reuses none that the peer gave to another", () => {
  const session = new SdpSession();
  const opus96 = { ...OPUS, payloadType: 96 };
  answer(
    session,
    sdp("m=audio 4000 RTP/AVP 96 97", "a=rtpmap:96 OPUS/48000/2", "a=rtpmap:97 iLBC/8000"),
    audio([opus96]),
  );
  const speex = { payloadType: 97, name: "speex", clockRate: 8000 };

  expect(session.writeOffer(new Map([[0, audio([speex, OPUS, PCMU])]]), HERE)).toContain("RTP/AVP 98 96 0\r\n");
});

test("a format still gets a number of its own when the peer has used the whole dynamic range", () => {
  const session = new SdpSession();
  const numbers = Array.from({ length: 32 }, (_, index) => 96 + index);
  answer(session, sdp(`${AUDIO} ${numbers.join(" ")}`, ...numbers.map((n) => `a=rtpmap:${n} X${n}/8000`)));

  expect(session.writeOffer(new Map([[0, audio([OPUS])]]), HERE)).toContain("RTP/AVP 35\r\n");
});

test("a new offer may leave out a rejected last line, but not a live one", () => {
  const session = new SdpSession();
  answer(session, sdp(AUDIO, "m=video 4002 RTP/AVP 34"));

  expect(session.readOffer(sdp(AUDIO)).ok).toBe(true);
  expect(causeOf(session.readOffer(sdp()))).toContain("fewer m= lines");
});

test("an answer must match the lines of an offer that is still waiting", () => {
  const session = new SdpSession();
  expect(causeOf(session.readAnswer(sdp(AUDIO)))).toContain("No offer");

  session.writeOffer(new Map([[0, audio()]]), HERE);
  expect(causeOf(session.readAnswer(sdp(AUDIO, AUDIO)))).toContain("more m= lines");
  expect(causeOf(session.readAnswer(sdp("m=video 4000 RTP/AVP 34")))).toContain("order");

  session.conclude(valueOf(session.readAnswer(sdp(AUDIO))));
  expect(session.media).toMatchObject([{ kind: "audio", port: 5000 }]);
  expect(causeOf(session.readAnswer(sdp(AUDIO)))).toContain("No offer");
});
