import { expect, test } from "vitest";
import { SRTP_SUITES } from "../../../mixer/index.ts";
import { key, OFFERS, sdp } from "../../sip/sdp/offers.ts";
import { causeOf, linesOf } from "../../sip/sdp/outcomes.ts";
import { ADDRESSES, mediaLines, room } from "./room.ts";

const SUITE = "AES_CM_128_HMAC_SHA1_80";
const AVP = "m=audio 4000 RTP/AVP 0";
const SAVP = "m=audio 4000 RTP/SAVP 0";
const CRYPTO = `a=crypto:1 ${SUITE} inline:${key(30)}`;
const UNUSABLE = [
  `a=crypto:1 F8_128_HMAC_SHA1_80 inline:${key(30)}`,
  `a=crypto:2 ${SUITE} inline:${key(30)}|2^20|1:4`,
  `a=crypto:3 ${SUITE} inline:${key(30)} UNAUTHENTICATED_SRTP`,
  `a=crypto:4 ${SUITE} inline:${key(16)}`,
];
const cryptoOf = (description: string) => linesOf(description, "a=crypto");

test.each(Object.entries(SRTP_SUITES))("%s is answered under its tag with a key of our own", async (suite, length) => {
  const offer = sdp("m=audio 4000 RTP/SAVPF 0", ...UNUSABLE, `a=crypto:7 ${suite} inline:${key(length, 9)}|2^31`);
  const { answer, settings } = await room("mix").join(offer);
  const srtp = settings()!.srtp!;

  expect(mediaLines(answer)).toEqual(["audio RTP/SAVPF 0"]);
  expect(cryptoOf(answer)).toEqual([`a=crypto:7 ${suite} inline:${srtp.localKey}`]);
  expect(srtp).toMatchObject({ suite, remoteKey: key(length, 9) });
  expect(Buffer.from(srtp.localKey, "base64")).toHaveLength(length);
  expect(srtp.localKey).not.toBe(srtp.remoteKey);
});

test("a key on RTP/AVP is taken up", async () => {
  expect((await room("mix").join(OFFERS.baresipOptionalSrtp)).settings()?.srtp?.remoteKey).toBe(key(30));
});

test("keys that we cannot honour leave RTP/AVP plain and make RTP/SAVP fail", async () => {
  const { join, caller } = room("mix");
  const plain = await join(sdp(AVP, ...UNUSABLE));

  expect(cryptoOf(plain.answer)).toEqual([]);
  expect(plain.settings()?.srtp).toBeUndefined();
  expect(causeOf(await caller().leg.answer(sdp(SAVP, ...UNUSABLE), ADDRESSES))).toContain("a=crypto");
});

test("of a plain and a protected line for the same audio, the protected one is taken", async () => {
  const { answer } = await room("mix").join(sdp(AVP, SAVP, CRYPTO));
  expect(mediaLines(answer)).toEqual(["audio 0 RTP/AVP 0", "audio RTP/SAVP 0"]);
});

test("our key outlasts a hold, the peer's new key and our own offer", async () => {
  const ann = await room("mix").join(sdp(SAVP, CRYPTO));
  const held = await ann.offers(sdp(SAVP, `a=crypto:1 ${SUITE} inline:${key(30, 5)}`, "a=sendonly"));
  const offer = await ann.isOffered();

  expect(cryptoOf(held)).toEqual(cryptoOf(ann.answer));
  expect(cryptoOf(offer)).toEqual(cryptoOf(ann.answer));
  expect(offer).toContain("RTP/SAVP");
  expect(ann.settings()?.srtp?.remoteKey).toBe(key(30, 5));
});

test("a peer that stays where it is keeps our address and our key, whichever interface its signalling takes", async () => {
  const ann = await room("mix").join(sdp(SAVP, CRYPTO));
  const answer = await ann.offers(sdp(SAVP, CRYPTO), { ...ADDRESSES, local: "192.0.2.2" });
  const offer = await ann.isOffered("192.0.2.2");

  expect([answer, cryptoOf(offer)]).toEqual([ann.answer, cryptoOf(ann.answer)]);
  expect(offer).toContain(`c=IN IP4 ${ADDRESSES.local}`);
});

test("our key is new when our address changes, and never comes back after another suite", async () => {
  const ann = await room("mix").join(sdp(SAVP, CRYPTO));
  const other = await ann.offers(sdp(SAVP, CRYPTO.replace("_80", "_32")));
  const back = await ann.offers(sdp(SAVP, CRYPTO));
  const moved = await ann.offers(sdp(SAVP, CRYPTO), { local: "192.0.2.2", remote: "203.0.113.7" });

  const keys = [ann.answer, other, back, moved].map((answer) => cryptoOf(answer)[0]?.split("inline:")[1]);
  expect(new Set(keys).size).toBe(4);
});

test.each([AVP, SAVP])("our first offer is protected when the answer is '%s' with a key", async (line) => {
  const ann = room("mix").caller();
  const offer = await ann.isOffered();
  await ann.answers(sdp(line, CRYPTO));

  expect(cryptoOf(offer)).toEqual([`a=crypto:1 ${SUITE} inline:${ann.settings()?.srtp?.localKey}`]);
  expect(ann.settings()?.srtp?.remoteKey).toBe(key(30));
});

test("a phone that ignores our key gets plain RTP, and no key in later offers", async () => {
  const ann = room("mix").caller();
  await ann.isOffered();
  await ann.answers(sdp(AVP));

  expect(ann.settings()).toMatchObject({ srtp: undefined, send: true });
  expect(cryptoOf(await ann.isOffered())).toEqual([]);
});

test("an answer with no key on RTP/SAVP, another tag, another suite or our own key is refused", async () => {
  const ann = room("mix").caller();
  const ours = cryptoOf(await ann.isOffered());

  for (const lines of [[], [CRYPTO.replace(":1", ":2")], [CRYPTO.replace("_80", "_32")], ours]) {
    expect(causeOf(ann.leg.accept(sdp(SAVP, ...lines), ADDRESSES))).toMatch(/SRTP|a=crypto/);
  }
  expect(ann.settings()).toBeUndefined();
});

test("a phone that refuses RTP/AVP can be offered RTP/SAVP, and must then answer with a key", async () => {
  const { leg } = room("mix").caller();
  await leg.offer(ADDRESSES.local);

  expect(await leg.offer(ADDRESSES.local, { requireSrtp: true })).toContain("RTP/SAVP");
  expect(causeOf(leg.accept(sdp(AVP), ADDRESSES))).toContain("SRTP");
  expect(leg.accept(sdp(SAVP, CRYPTO), ADDRESSES).ok).toBe(true);
});

test("video that we add to a call on RTP/SAVP is on RTP/SAVP too, under a key of its own", async () => {
  const offer = await (await room("relay").join(sdp(SAVP, CRYPTO))).isOffered();

  expect(mediaLines(offer)).toEqual(["audio RTP/SAVP 0 101", "video RTP/SAVP 96 97 34"]);
  expect(new Set(cryptoOf(offer)).size).toBe(2);
});
