import fc from "fast-check";
import { expect, test } from "vitest";
import { readSdp, type SdpDirection } from "../../../sip/index.ts";
import { mangledOffer, PLAIN_CAUSE } from "../../sip/sdp/mangled.ts";
import { key, sdp } from "../../sip/sdp/offers.ts";
import { valueOf, versionOf } from "../../sip/sdp/outcomes.ts";
import { ADDRESSES, room, settled } from "./room.ts";

const ALLOWED_ANSWERS: Record<SdpDirection, SdpDirection[]> = {
  sendrecv: ["sendrecv", "sendonly", "recvonly", "inactive"],
  sendonly: ["recvonly", "inactive"],
  recvonly: ["sendonly", "inactive"],
  inactive: ["inactive"],
};

const mode = fc.constantFrom("mix" as const, "relay" as const);

const mediaSection = fc
  .record({
    kind: fc.constantFrom("audio", "audio", "video", "text"),
    port: fc.constantFrom(0, 4000, 4000, 65535),
    protocol: fc.constantFrom("RTP/AVP", "RTP/AVP", "RTP/AVPF", "RTP/SAVP", "UDP/TLS/RTP/SAVPF"),
    formats: fc.shuffledSubarray([0, 4, 8, 9, 13, 18, 34, 96, 97, 101], { minLength: 1 }),
    lines: fc.shuffledSubarray([
      ..."a=sendonly a=recvonly a=inactive a=rtcp-mux a=ptime:30".split(" "),
      "c=IN IP4 0.0.0.0",
      "a=rtpmap:96 OPUS/48000/2",
      "a=rtpmap:97 H264/90000",
      "a=rtpmap:101 telephone-event/8000",
      "a=rtcp-fb:* nack pli",
      `a=crypto:3 AES_CM_128_HMAC_SHA1_32 inline:${key(30)}`,
    ]),
  })
  .map(({ kind, port, protocol, formats, lines }) => [`m=${kind} ${port} ${protocol} ${formats.join(" ")}`, ...lines]);

const wellFormedOffer = fc.array(mediaSection, { maxLength: 4 }).map((sections) => sdp(...sections.flat()));

/** RFC 3264 §6, with what RFC 4568, 4585 and 5761 add to it. */
function expectLawfulAnswer(offerText: string, answerText: string) {
  expect(answerText).toMatch(/^(?:[vosctma]=[ -~]+\r\n)+$/);
  const offer = valueOf(readSdp(offerText));
  const answer = valueOf(readSdp(answerText));
  expect(answer.timing).toBe(offer.timing);
  expect(answer.media.map(({ kind, protocol }) => [kind, protocol])).toEqual(
    offer.media.map(({ kind, protocol }) => [kind, protocol]),
  );
  for (const [position, answered] of answer.media.entries()) {
    const offered = offer.media[position]!;
    if (answered.port === 0) continue;
    expect(offered.port).not.toBe(0);
    expect(ALLOWED_ANSWERS[offered.direction]).toContain(answered.direction);
    expect(answered.formats[0]?.name).not.toMatch(/^(?:telephone-event|CN)$/);
    for (const { payloadType, name, clockRate, feedback = [] } of answered.formats) {
      const original = offered.formats.find((format) => format.payloadType === payloadType);
      expect([original?.name.toLowerCase(), original?.clockRate]).toEqual([name.toLowerCase(), clockRate]);
      expect(original?.feedback ?? []).toEqual(expect.arrayContaining([...feedback]));
    }
    if (answered.rtcpMux) expect(offered.rtcpMux).toBe(true);
    if (/SAVP/.test(offered.protocol)) expect(answered.crypto).toHaveLength(1);
    for (const { tag, suite } of answered.crypto ?? []) {
      expect(offered.crypto).toContainEqual(expect.objectContaining({ tag, suite }));
    }
  }
}

test.each([
  ["well-formed", wellFormedOffer],
  ["mangled", mangledOffer],
])("every %s offer in a call gets a lawful answer or a plain cause, and no port leaks", async (_, offer) => {
  await fc.assert(
    fc.asyncProperty(mode, fc.array(offer, { minLength: 1, maxLength: 4 }), async (roomMode, offers) => {
      const { caller, mixer } = room(roomMode);
      const { leg } = caller();
      let last: string | undefined;
      for (const text of offers) {
        const result = await leg.answer(text, ADDRESSES);
        expect(mixer.openStreams).toHaveLength(leg.streams.length);
        if (!result.ok) {
          expect(result.cause).toMatch(PLAIN_CAUSE);
          continue;
        }
        expectLawfulAnswer(text, result.value);
        if (last !== undefined && last !== result.value) expect(versionOf(result.value)).toBe(versionOf(last) + 1);
        last = result.value;
      }
      expect(readSdp(await leg.offer(ADDRESSES.local)).ok).toBe(true);
      leg.close();
      expect(mixer.openStreams).toEqual([]);
    }),
    { seed: 3264, numRuns: 600 },
  );
});

test("any answer to our offer is taken or refused with a plain cause", async () => {
  await fc.assert(
    fc.asyncProperty(mode, fc.oneof(wellFormedOffer, mangledOffer), async (roomMode, answer) => {
      const { caller, mixer } = room(roomMode);
      const { leg } = caller();
      await leg.offer(ADDRESSES.local);
      const result = leg.accept(answer, ADDRESSES);
      if (result.ok) expect(mixer.openStreams).toHaveLength(leg.streams.length);
      else expect(result.cause).toMatch(PLAIN_CAUSE);
    }),
    { seed: 3264, numRuns: 1000 },
  );
});

test("however callers come and go, a relay room settles on one codec that all of them have", async () => {
  const arrival = fc.record({
    formats: fc.shuffledSubarray([0, 4, 8, 9, 18], { minLength: 1 }),
    dialledOut: fc.boolean(),
    oldestLeaves: fc.boolean(),
  });
  await fc.assert(
    fc.asyncProperty(fc.array(arrival, { maxLength: 8 }), async (arrivals) => {
      const { caller } = room("relay");
      const present: { phone: ReturnType<typeof caller>; formats: number[] }[] = [];
      const answerTo = (offer: string, formats: number[]) => {
        const offered = valueOf(readSdp(offer)).media[0]!.formats.map(({ payloadType }) => payloadType);
        return sdp(`m=audio 4000 RTP/AVP ${formats.filter((format) => offered.includes(format)).join(" ")}`);
      };

      for (const { formats, dialledOut, oldestLeaves } of arrivals) {
        if (oldestLeaves) present.shift()?.phone.leg.close();
        const phone = caller();
        const joined = dialledOut
          ? phone.leg.accept(answerTo(await phone.isOffered(), formats), ADDRESSES).ok
          : await phone.offers(sdp(`m=audio 4000 RTP/AVP ${formats.join(" ")}`)).then(Boolean, () => false);
        if (joined) present.push({ phone, formats });
        await settled();
        for (const member of present.filter(({ phone }) => phone.events.splice(0).includes("renegotiate"))) {
          await member.phone.answers(answerTo(await member.phone.isOffered(), member.formats));
        }

        const inUse = present.flatMap(({ phone }) => [
          ...phone.settings()!.sendFormats,
          ...phone.settings()!.receiveFormats.filter(({ name }) => name !== "telephone-event"),
        ]);
        for (const { payloadType } of inUse) expect(payloadType).toBe(inUse[0]?.payloadType);
        for (const member of present) {
          expect(member.formats).toContain(inUse[0]?.payloadType);
          expect(member.phone.count("renegotiate")).toBe(0);
        }
      }
    }),
    { seed: 3264, numRuns: 400 },
  );
});
