import { describe, expect, test } from "vitest";
import { isRtcp } from "../../mixer/rtp/packet.ts";
import { VP8 } from "./camera.ts";
import { EVENTS, G722, keysFor, OPUS, PCMU } from "./formats.ts";
import { peak, silence, tone } from "./sound.ts";
import { VideoMeeting } from "./virtual-browser.ts";
import { type Phone, VirtualRoom } from "./virtual-room.ts";

const FULL = { admitted: true, muted: false };
const OUTSIDE = { admitted: false, muted: false };
const MUTED = { admitted: true, muted: true };

const pressHash = (phone: Phone) => phone.deliver(phone.packet(Uint8Array.of(11, 0x80, 3, 0), EVENTS.payloadType));

function bytesOf(ssrc: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(ssrc);
  return bytes;
}

describe.each(["mix", "relay"] as const)("in a %s room", (mode) => {
  test("a caller who is not admitted gets even silence, is not heard, and can type", async () => {
    const room = new VirtualRoom(mode);
    const ann = await room.join(PCMU, tone(400));
    const guest = await room.join(PCMU, tone(900), { standing: OUTSIDE });
    await room.run(1000);
    pressHash(guest);

    expect(peak(guest.recording)).toBe(0);
    expect(peak(ann.recording)).toBe(0);
    expect(guest.digits).toBe("#");
    const times = guest.datagrams.filter(({ bytes }) => !isRtcp(bytes)).map(({ at }) => at);
    expect(new Set(times.slice(1).map((at, i) => at - times[i]!))).toEqual(new Set([20]));
    expect(guest.datagrams.some(({ bytes }) => bytes.includes(bytesOf(ann.ssrc)))).toBe(false);
  });

  test("admission opens both ways, and its loss closes them, whatever is negotiated meanwhile", async () => {
    const room = new VirtualRoom(mode);
    const ann = await room.join(PCMU, tone(400), { srtp: keysFor("AES_CM_128_HMAC_SHA1_80") });
    const guest = await room.join(PCMU, tone(900), { standing: OUTSIDE, srtp: keysFor("AEAD_AES_128_GCM") });

    for (let round = 0; round < 2; round++) {
      guest.session.setStanding(FULL);
      await room.run(600);
      expect([ann.hears(900), guest.hears(400)].map((level) => level > 4000)).toEqual([true, true]);

      guest.session.setStanding(OUTSIDE);
      guest.reconfigure({});
      await room.run(40);
      ann.recording.length = guest.recording.length = 0;
      await room.run(400);
      expect([peak(ann.recording), peak(guest.recording)]).toEqual([0, 0]);
    }
    expect(ann.rejected + guest.rejected).toBe(0);
  });

  test("a muted caller hears, types and is not heard, until unmuted", async () => {
    const room = new VirtualRoom(mode);
    const ann = await room.join(PCMU, tone(400));
    const bo = await room.join(PCMU, tone(900), { standing: MUTED });
    await room.run(600);
    pressHash(bo);

    expect(peak(ann.recording)).toBe(0);
    expect(bo.hears(400)).toBeGreaterThan(4000);
    expect(bo.digits).toBe("#");

    bo.session.setStanding(FULL);
    await room.run(600);
    expect(ann.hears(900)).toBeGreaterThan(4000);
  });
});

test("callers who are muted or wait outside cost no decode, and those outside share one encode", async () => {
  const room = new VirtualRoom();
  for (let count = 0; count < 5; count++) await room.join(G722, tone(400), { standing: OUTSIDE });
  const talker = await room.join(OPUS, tone(700), { send: false });
  await room.run(200);
  talker.session.setStanding(MUTED);

  const { decodes, encodes } = await room.workInASecond();

  expect(decodes).toBe(0);
  expect(encodes).toBeLessThanOrEqual(50);
});

test("what was in the jitter buffer at muting is never heard, not even on unmuting", async () => {
  const room = new VirtualRoom();
  const ann = await room.join(PCMU, silence);
  const bo = await room.join(PCMU, tone(900));
  let count = 0;
  bo.network = () => [++count % 10 === 0 ? 200 : 0];
  await room.run(2000);

  bo.session.setStanding(MUTED);
  bo.sound = silence;
  await room.run(300);
  bo.session.setStanding(FULL);
  await room.run(300);

  expect(peak(ann.last(540))).toBe(0);
});

test("a browser that is not admitted sees nobody, is not seen and is told of no speaker", async () => {
  const meeting = new VideoMeeting();
  const [ann, guest] = [meeting.browser(), meeting.browser({ connects: false })];
  const phone = await meeting.videoPhone(VP8);
  ann.microphone.sound = tone(400);
  guest.microphone.sound = tone(900);
  guest.session.setStanding(OUTSIDE);
  guest.session.connected(meeting.now);
  await meeting.run(1500);

  expect(guest.packets).toEqual(guest.audio);
  expect(guest.audio.length).toBeGreaterThan(70);
  expect(guest.audio.flatMap(({ csrcs }) => csrcs)).toEqual([]);
  expect(ann.sees).toEqual([phone.id]);
  expect(phone.shown()).toEqual([ann.id]);

  guest.session.setStanding(FULL);
  await meeting.run(1500);
  expect([ann.sees, guest.sees]).toEqual([
    [guest.id, phone.id],
    [ann.id, phone.id],
  ]);

  guest.session.setStanding(OUTSIDE);
  await meeting.run(500);
  expect([ann.sees, guest.sees]).toEqual([[phone.id], []]);
});

test("a muted browser is still seen, and at once ceases to be marked as speaking", async () => {
  const meeting = new VideoMeeting();
  const [ann, bo] = [meeting.browser(), meeting.browser()];
  bo.microphone.sound = tone(900);
  await meeting.run(1000);
  expect(ann.audio.at(-1)!.csrcs).toEqual([bo.sources.audio]);

  bo.session.setStanding(MUTED);
  await meeting.run(30);
  expect(ann.audio.at(-1)!.csrcs).toEqual([]);
  await meeting.run(500);
  expect(ann.sees).toEqual([bo.id]);
});

test("a relay room passes no video to or from a caller who is not admitted", async () => {
  const room = new VirtualRoom("relay");
  const ann = await room.join(VP8, undefined, { kind: "video" });
  const guest = await room.join(VP8, undefined, { kind: "video", standing: OUTSIDE });
  const sendKeyframes = () =>
    [ann, guest].forEach((phone) => phone.deliver(phone.packet(Uint8Array.of(0x10, 0, 0, 0))));

  sendKeyframes();
  await room.run(100);
  expect([ann.packets.length, guest.packets.length]).toEqual([0, 0]);

  guest.session.setStanding(FULL);
  sendKeyframes();
  expect([ann.packets.length, guest.packets.length]).toEqual([1, 1]);
});
