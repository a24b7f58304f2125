import { expect, test } from "vitest";
import { holds } from "../../client-web/media/sdp.ts";
import { capabilitiesIn } from "../../client-web/signalling/capabilities.ts";
import { calleeIn, isSettledElsewhere } from "../../client-web/signalling/headers.ts";
import { headersFor, NO_WISHES } from "../../client-web/signalling/wishes.ts";

function answer(headers: Record<string, string[]>, body = "") {
  return { body, headers: (name: string) => headers[name] ?? [] };
}

test("a caller's wishes become headers, and no wish adds none", () => {
  expect(headersFor(NO_WISHES)).toEqual([]);
  expect(
    headersFor({
      subject: " Budget ",
      device: "mobile",
      ringing: "sequential",
      avoidsMachines: true,
      waitsIfBusy: true,
    }),
  ).toEqual([
    "Subject: Budget",
    'Accept-Contact: *;mobility="mobile";require;explicit',
    'Reject-Contact: *;actor="msg-taker", *;automata',
    "Request-Disposition: sequential, queue",
  ]);
});

test("asking for voicemail overrides a wish to avoid it", () => {
  expect(headersFor({ ...NO_WISHES, device: "voicemail", avoidsMachines: true })).toEqual([
    'Accept-Contact: *;actor="msg-taker";require;explicit',
  ]);
});

test("a subject stays on one line, and is cut between characters", () => {
  expect(headersFor({ ...NO_WISHES, subject: "Hi\r\nPriority: urgent" })).toEqual(["Subject: Hi Priority: urgent"]);
  expect(headersFor({ ...NO_WISHES, subject: "🎉".repeat(200) })).toEqual([`Subject: ${"🎉".repeat(120)}`]);
});

test.each([
  ["v=0\r\nm=audio 9 RTP/AVP 0\r\n", false],
  ["v=0\r\nm=audio 9 RTP/AVP 0\r\na=inactive\r\n", true],
  ["v=0\r\na=sendonly\r\nm=audio 9 RTP/AVP 0\r\n", true],
  ["v=0\r\na=sendonly\r\nm=audio 9 RTP/AVP 0\r\na=sendrecv\r\n", false],
  ["v=0\r\nm=audio 9 RTP/AVP 0\r\na=recvonly\r\nm=video 0 RTP/AVP 96\r\na=inactive\r\n", false],
])("whether %j is a hold depends on the direction of its audio", (sdp, isHold) => {
  expect(holds(sdp)).toBe(isHold);
});

test("capabilities come from feature parameters and SDP, and not from the URI or a display name", () => {
  const contact = '"a;video" <sip:bo@192.0.2.4;class=personal>;mobility="mobile";methods="INVITE,REFER"';
  const sdp = "v=0\r\nm=audio 0 RTP/AVP 96 18 101\r\na=rtpmap:96 AMR/8000\r\na=rtpmap:101 telephone-event/8000\r\n";
  expect(capabilitiesIn(answer({ Contact: [contact], Server: ["Handy 2"] }, sdp))).toEqual({
    abilities: { voice: true, video: false, chat: false, transfer: true },
    traits: ["mobile"],
    codecs: ["AMR", "G729"],
    software: "Handy 2",
  });
});

test("what a device does not mention is unknown rather than absent", () => {
  expect(Object.values(capabilitiesIn(answer({})).abilities)).toEqual([undefined, undefined, undefined, undefined]);
});

test("a Refer-To that asks for another method than INVITE names nobody to call", () => {
  expect(calleeIn("<sip:bo@example.test;method=INVITE>")?.user).toBe("bo");
  expect(calleeIn("<sip:bo@example.test;method=BYE>")).toBeUndefined();
});

test("a cancelled call was settled elsewhere only if its Reason is an answer or a global refusal", () => {
  const reasons = ["SIP;cause=200", "SIP ;cause=603", "SIP;cause=408", undefined];
  expect(reasons.map(isSettledElsewhere)).toEqual([true, true, false, false]);
});
