import { describe, expect, test } from "vitest";
import { isRtcp, sequenceDistance } from "../../mixer/rtp/packet.ts";
import { writePli, writeRemb } from "../../mixer/rtp/rtcp.ts";
import { seeded, tone } from "./sound.ts";
import { bottleneck, type BrowserOptions, VideoMeeting, type VirtualBrowser } from "./virtual-browser.ts";

/** Everyone's camera would take more than any ceiling allows, and the last to join is speaking. */
async function meeting(size: number, options?: BrowserOptions) {
  const room = new VideoMeeting();
  const people = room.browsers(size, options);
  for (const { camera } of people) camera.appetite = 2_000_000;
  people.at(-1)!.microphone.sound = tone(400);
  await room.run(2500);
  return { room, people, ann: people[0]!, bo: people[1]! };
}

function audioLoss({ audio }: VirtualBrowser, since: number) {
  const packets = audio.filter(({ at }) => at >= since);
  return 1 - packets.length / (sequenceDistance(packets.at(-1)!.sequence, packets[0]!.sequence) + 1);
}

describe("the ceiling on a camera", () => {
  test.each([
    [2, 1_200_000],
    [5, 750_000],
    [11, 300_000],
    [20, 200_000],
  ])("in a room of %i is %i bits a second", async (size, ceiling) => {
    const { ann } = await meeting(size, { slots: 1 });
    expect(ann.camera.limit).toBe(ceiling);
  });

  test("does not fall for a shared screen", async () => {
    const { room, ann } = await meeting(11, { slots: 1 });
    ann.declare({}, { slides: true });
    await room.run(1200);
    expect(ann.camera.limit).toBe(1_200_000);
  });

  test("keeps to what a receiver declared in its SDP", async () => {
    const { bo } = await meeting(2, { maxBitrate: 384_000 });
    expect(bo.camera.limit).toBe(384_000);
  });
});

describe("a weak receiver", () => {
  test.each([
    ["drops what it cannot carry", 60],
    ["queues it for seconds", 4000],
  ])("on a link that %s gets lower bitrates, and keeps its pictures and its sound", async (_, queueMs) => {
    const { room, people, ann } = await meeting(3);
    const link = bottleneck(room, 1_300_000, queueMs);
    const delays: number[] = [];
    ann.downlink = (packet) => {
      const delay = link(packet);
      if (delay !== undefined) delays.push(delay);
      return delay;
    };
    await room.run(10_000);
    const settled = room.now;
    delays.length = 0;
    await room.run(30_000);

    expect(ann.sees).toEqual([2, 3]);
    expect(people[1]!.camera.limit).toBeLessThan(800_000);
    expect(audioLoss(ann, settled)).toBeLessThan(0.03);
    expect(delays.sort((a, b) => a - b)[delays.length >> 1]).toBeLessThan(100);
  });

  test("loses pictures, the speaker's last, before the others' fall below a quarter of the ceiling", async () => {
    const { room, people, ann, bo } = await meeting(4);
    ann.downlink = bottleneck(room, 450_000, 100);
    await room.run(10_000);

    expect(ann.sees).toEqual([4]);
    expect(bo.sees).toEqual([1, 3, 4]);
    const limits = bo.messages.flatMap((message) => (message.type === "remb" ? message.bitrate : []));
    expect(Math.min(...limits)).toBeGreaterThanOrEqual(250_000);
    expect(people.slice(0, 3).map(({ camera }) => camera.limit)).toEqual([1_000_000, 1_000_000, 1_000_000]);
  });

  test("with room for sound alone keeps that, and has all its pictures again once its link recovers", async () => {
    const { room, ann } = await meeting(3);
    ann.downlink = bottleneck(room, 110_000, 100);
    await room.run(15_000);
    const settled = room.now;
    await room.run(10_000);
    expect([ann.sees, audioLoss(ann, settled)]).toEqual([[], 0]);

    ann.downlink = () => 0;
    await room.run(45_000);
    expect(ann.sees).toEqual([2, 3]);
  });

  test("who is a sender's only audience brings it down as far as it needs", async () => {
    const { room, ann, bo } = await meeting(2);
    ann.downlink = bottleneck(room, 260_000, 100);
    await room.run(5000);

    expect(ann.sees).toEqual([2]);
    expect(bo.camera.limit).toBeLessThan(200_000);
  });

  test("loses a picture whose sender cannot be slowed", async () => {
    const { room, ann } = await meeting(3, { remb: false });
    ann.downlink = bottleneck(room, 3_000_000, 100);
    await room.run(8000);

    expect(ann.sees).toEqual([3]);
  });

  test("is known by a REMB that falls, and not by one that is merely low", async () => {
    const { room, ann, bo } = await meeting(2);
    const estimate = async (bitrate: number) => {
      ann.send(writeRemb(1, ann.slots[0]!.ssrc, bitrate));
      await room.run(200);
      return bo.camera.limit;
    };

    expect([await estimate(500_000), await estimate(900_000), await estimate(700_000)]).toEqual([
      1_200_000, 1_200_000, 700_000,
    ]);
  });

  test("causes a keyframe every two seconds at most", async () => {
    const { room, ann, bo } = await meeting(2);
    ann.downlink = bottleneck(room, 600_000, 100);
    await room.run(4000);
    bo.camera.keyframeRequests.length = 0;
    for (let round = 0; round < 40; round++) {
      ann.send(writePli(1, ann.slots[0]!.ssrc));
      await room.run(100);
    }

    expect(bo.camera.keyframeRequests).toHaveLength(2);
  });
});

describe("a receiver is not taken for weak", () => {
  test("because of random loss of 5%", async () => {
    const { room, ann, bo } = await meeting(2);
    const random = seeded(5);
    bo.camera.appetite = 300_000;
    ann.downlink = () => (random() < 0.05 ? undefined : 0);
    await room.run(60_000);

    expect(new Set(bo.messages.flatMap((message) => (message.type === "remb" ? message.bitrate : [])))).toEqual(
      new Set([1_200_000]),
    );
  });

  test("because both ways stall for a moment", async () => {
    const { room, ann, bo } = await meeting(2);
    const resumesAt = room.now + 900;
    ann.uplink = ann.downlink = () => Math.max(0, resumesAt - room.now);
    await room.run(4000);

    expect([ann.camera.limit, bo.camera.limit]).toEqual([1_200_000, 1_200_000]);
  });

  test("because of loss on a sender's link", async () => {
    const { room, bo } = await meeting(2, { nack: false });
    const random = seeded(5);
    bo.uplink = (packet) => (!isRtcp(packet) && random() < 0.25 ? undefined : 0);
    await room.run(10_000);

    expect(bo.camera.limit).toBe(1_200_000);
  });

  test("because its own camera fills a queue: that camera is slowed instead", async () => {
    const { room, ann, bo } = await meeting(2);
    ann.uplink = bottleneck(room, 1_000_000, 4000);
    await room.run(8000);

    expect(ann.camera.limit).toBeLessThan(900_000);
    expect(bo.camera.limit).toBe(1_200_000);
  });
});
