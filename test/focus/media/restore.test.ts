import { describe, expect, test } from "vitest";
import { key, OFFERS, sdp } from "../../sip/sdp/offers.ts";
import { browserSdp } from "./browser-sdp.ts";
import { ADDRESSES, mediaLines, room, settled } from "./room.ts";

const audio = (formats: string, ...lines: string[]) => sdp(`m=audio 4000 RTP/AVP ${formats}`, ...lines);
const SECURE = sdp("m=audio 4000 RTP/SAVP 0", `a=crypto:3 AES_CM_128_HMAC_SHA1_32 inline:${key(30)}`);
const H264 = ["a=rtpmap:99 H264/90000", "a=fmtp:99 profile-level-id=42e01f;packetization-mode=1"];

describe.each(["mix", "relay"] as const)("in a %s room", (mode) => {
  test.each(Object.entries({ ...OFFERS, secure: SECURE }))(
    "%s is restored, and talks as if nothing had happened",
    async (_, offer) => {
      const ann = room(mode).caller();
      const answered = await ann.leg.answer(offer, ADDRESSES);
      if (!answered.ok || ann.leg.snapshot() === undefined) return expect(ann.stored()).toBeUndefined();
      const answer = await ann.offers(offer);
      const withoutNewKeys = (text: string) =>
        text.replace(/inline:\S+/g, (known) => (answer.includes(known) ? known : ""));

      const again = room(mode).caller(ann.stored());
      await settled();

      expect(again.stream()).toMatchObject({ port: ann.stream().port, restored: true });
      expect(again.settings()).toEqual(ann.settings());
      expect(again.leg.snapshot()).toEqual(ann.leg.snapshot());
      expect(again.events).toEqual(["changed"]);
      expect(await again.offers(offer)).toBe(await ann.offers(offer));
      expect(withoutNewKeys(await again.isOffered())).toBe(withoutNewKeys(await ann.isOffered()));
      expect(await again.offers(offer)).toBe(await ann.offers(offer));
    },
  );
});

test("an offer that was never answered is stored too, so that its version is not used for another", async () => {
  const ann = await room("mix").join(audio("0"));
  await ann.isOffered();
  const again = room("mix").caller(ann.stored());

  expect(await again.offers(audio("8"))).toMatch(/^o=- \d+ 3 /m);
});

test("a payload number that has fallen out of use still keeps its meaning", async () => {
  const ann = await room("mix").join(audio("111", "a=rtpmap:111 PCMA/8000"));
  await ann.offers(audio("0"));
  const again = room("mix").caller(ann.stored());

  expect(await again.isOffered()).toContain("a=rtpmap:111 PCMA/8000");
});

test("standing, hold and what the mixer has learnt are stored as they change, and restored", async () => {
  const ann = await room("mix").join(audio("0", "a=sendonly"));
  const resumption = { rollover: 2, source: 77, rtp: { source: { address: "198.51.100.7", port: 61_000 } } };
  ann.leg.setStanding({ admitted: true, muted: true });
  expect(ann.stored().standing.muted).toBe(true);
  ann.stream().resumption = resumption;
  ann.stream().events.snapshotChanged?.();

  const again = room("mix").caller(ann.stored());
  expect([again.leg.held, again.leg.streams[0]?.ssrc]).toEqual([true, 77]);
  expect(again.leg.snapshot()).toEqual(ann.stored());
  await settled();

  expect(again.stream()).toMatchObject({ resumption, standing: { muted: true }, settings: { receive: false } });
});

test("a relay room returns to its codec, and still knows what else its callers have", async () => {
  const before = room("relay");
  const stored = [(await before.join(audio("18 0 8"))).stored(), (await before.join(audio("8 18"))).stored()];
  const after = room("relay");
  const callers = stored.reverse().map((snapshot) => after.caller(snapshot));
  await settled();
  expect(callers.map(({ count }) => count("renegotiate"))).toEqual([0, 0]);

  expect(mediaLines((await after.join(audio("0 8"))).answer)).toEqual(["audio RTP/AVP 8"]);
});

test("a mixing room that had moved to H.264 stays there", async () => {
  const before = room("mix");
  await before.join(audio("0", "m=video 4002 RTP/AVP 99", ...H264));
  const ann = await before.join(audio("0", "m=video 4002 RTP/AVP 100 99", "a=rtpmap:100 VP8/90000", ...H264));

  const again = room("mix").caller(ann.stored());
  await settled();

  expect(again.count("renegotiate")).toBe(0);
});

test("a leg takes another port if its own is taken, and fails if its snapshot is from a newer program", async () => {
  const meeting = room("mix");
  const ann = await meeting.join(audio("0"));
  const [twin, newer] = [meeting.caller(ann.stored()), room("mix").caller({ ...ann.stored(), version: 2 })];
  await settled();

  expect([twin.events, twin.leg.displaced]).toEqual([["changed"], true]);
  expect(twin.leg.snapshot()?.streams[0]?.stream.port).not.toBe(ann.stream().port);
  expect(newer.events).toEqual([expect.stringMatching(/^failed .* another version/)]);
  expect(ann.stream().closed).toBe(false);
});

test("a leg that is closed while it is being restored gives its ports back", async () => {
  const ann = await room("mix").join(audio("0"));
  const after = room("mix");

  after.caller(ann.stored()).leg.close();
  await settled();

  expect([after.mixer.streams.length, after.mixer.openStreams.length]).toEqual([1, 0]);
});

test("a browser, and a call that has not been answered, have no snapshot", async () => {
  const { join, caller } = room("mix");
  const ringing = caller();
  await ringing.isOffered();

  expect([(await join(browserSdp())).leg.snapshot(), ringing.leg.snapshot()]).toEqual([undefined, undefined]);
});
