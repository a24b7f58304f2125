import { describe, expect, test } from "vitest";
import { type RtpPacket, sequenceDistance, timestampDistance } from "../../mixer/rtp/packet.ts";
import { writePli } from "../../mixer/rtp/rtcp.ts";
import { FRAME_MS, H264, H264_MODE_1, stampOf, VP8 } from "./camera.ts";
import { silence, tone } from "./sound.ts";
import { VideoMeeting, type VirtualBrowser } from "./virtual-browser.ts";

async function speak(room: VideoMeeting, { microphone }: VirtualBrowser, ms = 1500) {
  microphone.sound = tone(400);
  await room.run(ms);
  microphone.sound = silence;
}

/** One stream to a decoder: no break in its numbering, time that runs forward, and a keyframe at each change of owner. */
function expectUnbroken(packets: readonly RtpPacket[]) {
  expect(stampOf(packets[0]!.payload)).toMatchObject({ keyframe: true, part: 0 });
  for (const [index, packet] of packets.slice(1).entries()) {
    const before = packets[index]!;
    const stamp = stampOf(packet.payload);
    const step = timestampDistance(packet.timestamp, before.timestamp);
    expect(sequenceDistance(packet.sequence, before.sequence)).toBe(1);
    expect(Math.sign(step)).toBe(stamp.part === 0 ? 1 : 0);
    expect(step).toBeLessThan(90 * 3 * FRAME_MS);
    expect((packet.payload.readUInt16BE(2) - before.payload.readUInt16BE(2)) & 0x7fff).toBe(stamp.part === 0 ? 1 : 0);
    if (stamp.owner !== stampOf(before.payload).owner) expect(stamp).toMatchObject({ keyframe: true, part: 0 });
  }
}

describe("a browser's slots", () => {
  test("show everyone else, each under the SSRC of the roster", async () => {
    const room = new VideoMeeting();
    const [ann, bo, cy] = [room.browser(), room.browser(), room.browser()];
    await room.run(1000);

    expect([ann.sees, bo.sees, cy.sees]).toEqual([
      [2, 3],
      [1, 3],
      [1, 2],
    ]);
    expect(new Set(ann.inSlot(0).map(({ csrcs }) => csrcs.join()))).toEqual(new Set([`${bo.camera.ssrc}`]));
    expect(bo.sources).toEqual({ audio: bo.microphone.ssrc, video: bo.camera.ssrc });
  });

  test("take a new speaker in place of one picture, and move no other", async () => {
    const room = new VideoMeeting();
    const people = room.browsers(12);
    await room.run(1000);
    expect(people[0]!.grid).toEqual([2, 3, 4, 5, 6, 7, 8, 9, 10]);

    await speak(room, people[11]!);
    expect(people[0]!.grid).toEqual([2, 3, 4, 5, 6, 7, 8, 9, 12]);
    await speak(room, people[10]!);
    await speak(room, people[4]!);
    expect(people[0]!.grid).toEqual([2, 3, 4, 5, 6, 7, 8, 11, 12]);
  });

  test("stay one stream through switches between senders that number and describe their packets differently", async () => {
    const room = new VideoMeeting();
    const [ann, bo, cy] = [room.browser({ slots: 1 }), room.browser(), room.browser()];
    cy.camera.longDescriptor = false;
    cy.camera.sequence = 12;
    for (const speaker of [bo, cy, bo, cy]) await speak(room, speaker);

    const owners = ann.inSlot(0).map(({ payload }) => stampOf(payload).owner);
    expect(owners.filter((owner, index) => owner !== owners[index - 1])).toEqual([2, 3, 2, 3]);
    expectUnbroken(ann.inSlot(0));
  });

  test.each([
    ["SSRC", { ssrc: 77 }],
    ["sequence numbers", { sequence: 30_000 }],
    ["timestamps", { timestampOffset: 5 }],
  ])("go on when a sender's %s jump", async (_, jump) => {
    const room = new VideoMeeting();
    const [ann, bo] = [room.browser(), room.browser()];
    await room.run(1000);
    Object.assign(bo.camera, jump);
    await room.run(1000);

    const packets = ann.inSlot(0);
    expect(ann.sees).toEqual([2]);
    expect(sequenceDistance(packets.at(-1)!.sequence, packets[0]!.sequence)).toBe(packets.length - 1);
    const elapsed = timestampDistance(packets.at(-1)!.timestamp, packets[0]!.timestamp) / 90;
    expect(Math.abs(elapsed - (packets.at(-1)!.at - packets[0]!.at))).toBeLessThan(2 * FRAME_MS);
  });

  test("keep the old picture until the new one has a keyframe", async () => {
    const room = new VideoMeeting();
    const [ann, , cy] = [room.browser({ slots: 1 }), room.browser(), room.browser()];
    await room.run(1000);
    cy.camera.obeysKeyframeRequests = false;
    await speak(room, cy);
    expect(ann.sees).toEqual([2]);

    cy.camera.obeysKeyframeRequests = true;
    await room.run(700);
    expect(ann.sees).toEqual([3]);
  });

  test("always hold a shared screen, though its owner is silent", async () => {
    const room = new VideoMeeting();
    const [ann, bo, cy] = [room.browser({ slots: 2 }), room.browser(), room.browser()];
    room.browser({ slides: true });
    await speak(room, bo);
    await speak(room, cy);

    expect(ann.sees).toEqual([3, 4]);
  });

  test("pass to others when a camera goes off, stalls or leaves", async () => {
    const room = new VideoMeeting();
    const ann = room.browser({ slots: 1 });
    const [bo, cy, di] = room.browsers(4);
    await room.run(1000);

    bo!.declare({ video: false });
    await room.run(700);
    expect(ann.sees).toEqual([3]);
    room.leave(cy!);
    await room.run(700);
    expect(ann.sees).toEqual([4]);
    di!.uplink = () => undefined;
    await room.run(3700);
    expect(ann.sees).toEqual([5]);
  });

  test("are not switched by a cough, nor back and forth by two who talk at once", async () => {
    const room = new VideoMeeting();
    const [ann, bo, cy] = [room.browser({ slots: 1 }), room.browser(), room.browser()];
    await speak(room, bo);
    await room.run(2000);
    await speak(room, cy, 120);
    await room.run(1000);
    bo.microphone.sound = tone(400);
    await room.run(500);
    cy.microphone.sound = (index) => tone(700, Math.floor(index / 3200) % 2 ? 9000 : 3000)(index);
    await room.run(4000);

    expect(new Set(ann.inSlot(0).map(({ payload }) => stampOf(payload).owner))).toEqual(new Set([2]));
  });
});

describe("keyframes", () => {
  test("a late joiner is sent nothing until it connects, and then a keyframe within 500 ms", async () => {
    const room = new VideoMeeting();
    const ann = room.browser();
    const late = room.browser({ connects: false, camera: false });
    await room.run(3000);
    expect([late.packets, ann.camera.keyframeRequests]).toEqual([[], []]);

    late.session.connected(room.now);
    await room.run(500);
    expectUnbroken(late.inSlot(0));
  });

  test("ten receivers that ask twenty times a second cause two requests a second", async () => {
    const room = new VideoMeeting();
    const ann = room.browser();
    const others = room.browsers(10, { camera: false });
    await room.run(1000);
    ann.camera.keyframeRequests.length = 0;
    for (let round = 0; round < 60; round++) {
      for (const other of others) other.send(writePli(1, other.slots[0]!.ssrc));
      await room.run(50);
    }

    expect(ann.camera.keyframeRequests).toHaveLength(6);
  });
});

describe("a phone", () => {
  test("is seen, and gets the current speaker but never itself, as one stream with no CSRCs", async () => {
    const room = new VideoMeeting();
    const [ann, bo] = [room.browser(), room.browser()];
    const phone = await room.videoPhone({ ...VP8, payloadType: 120 });
    await speak(room, ann);
    await speak(room, bo);
    phone.voice.sound = tone(700);
    await room.run(2000);

    expect(ann.sees).toEqual([2, 3]);
    expect(phone.shown()).toEqual([1, 2]);
    expectUnbroken(phone.screen.packets);
    const headers = phone.screen.packets.map(({ bytes, payloadType, ssrc }) => `${bytes[0]} ${payloadType} ${ssrc}`);
    expect(new Set(headers)).toEqual(new Set([`128 120 ${phone.screen.session.ssrc}`]));
  });

  test("gets only pictures that it can decode", async () => {
    const room = new VideoMeeting();
    const [vp8, fragmenting] = [room.browser(), room.browser({ formats: [H264_MODE_1] })];
    room.browser({ formats: [H264] });
    const phone = await room.videoPhone(H264);
    await speak(room, vp8);
    await speak(room, fragmenting);

    expect(phone.shown()).toEqual([3]);
    expect([vp8.sees, fragmenting.sees]).toEqual([
      [2, 3, 4],
      [3, 4],
    ]);
  });
});
