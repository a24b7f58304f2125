import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { isRtcp, sequenceDistance, writeRtp } from "../../mixer/rtp/packet.ts";
import { readRtcp, writeNack, writeRemb } from "../../mixer/rtp/rtcp.ts";
import { RTX, stampOf, VP8 } from "./camera.ts";
import { keysFor, PCMU } from "./formats.ts";
import { seeded } from "./sound.ts";
import { type Arrival, SEND_TIME_EXTENSION, VideoMeeting } from "./virtual-browser.ts";

const isVideo = (packet: Buffer) => !isRtcp(packet) && (packet[1]! & 0x7f) !== PCMU.payloadType;

function steps(packets: readonly Arrival[]) {
  return packets.slice(1).map(({ sequence }, index) => sequenceDistance(sequence, packets[index]!.sequence));
}

async function pair(...options: Parameters<VideoMeeting["browser"]>) {
  const room = new VideoMeeting();
  const [ann, bo] = [room.browser(...options), room.browser(...options)];
  await room.run(1000);
  return { room, ann, bo };
}

describe("loss on the way in", () => {
  test("of 5% each way is mended, so that receivers get every packet in order and need no keyframe", async () => {
    const { room, ann, bo } = await pair();
    const random = seeded(1);
    const sentBefore = bo.camera.sequence;
    const receivedBefore = ann.inSlot(0).length;
    bo.camera.keyframeRequests.length = 0;
    bo.uplink = bo.downlink = () => (random() < 0.05 ? undefined : 20 + 10 * random());
    await room.run(20_000);
    bo.uplink = () => 30;
    await room.run(500);
    bo.sends.video = false;
    await room.run(500);

    expect(bo.camera.nacked.length).toBeGreaterThan(20);
    expect(new Set(steps(ann.inSlot(0)))).toEqual(new Set([1]));
    expect(ann.inSlot(0).length - receivedBefore).toBeGreaterThanOrEqual(
      sequenceDistance(bo.camera.sequence, sentBefore),
    );
    expect(bo.camera.keyframeRequests).toEqual([]);
  });

  test("is asked for five times, then shown to receivers as a gap, with a keyframe to follow", async () => {
    const { room, ann, bo } = await pair();
    const doomed = bo.camera.sequence + 3;
    const original = (packet: Buffer) => packet.readUInt16BE((packet[1]! & 0x7f) === RTX.payloadType ? 12 : 2);
    bo.uplink = (packet) => (isVideo(packet) && original(packet) === doomed ? undefined : 0);
    await room.run(1000);

    expect(bo.camera.nacked).toEqual(Array(5).fill(doomed));
    const gap = steps(ann.inSlot(0)).indexOf(2);
    expect(gap).toBeGreaterThan(0);
    expect(
      ann
        .inSlot(0)
        .slice(gap)
        .some(({ payload }) => stampOf(payload).keyframe),
    ).toBe(true);
  });

  test("moves a slot's sequence numbers on by one, however long it was", async () => {
    const { room, ann, bo } = await pair({ nack: false });
    bo.camera.sequence += 400;
    await room.run(300);

    expect(steps(ann.inSlot(0)).filter((step) => step !== 1)).toEqual([2]);
  });

  test("holds nothing up for long when the sender takes no NACKs", async () => {
    const { room, ann, bo } = await pair({ nack: false });
    const doomed = bo.camera.sequence + 3;
    bo.uplink = (packet) => (isVideo(packet) && packet.readUInt16BE(2) === doomed ? undefined : 0);
    await room.run(1000);

    expect(bo.camera.nacked).toEqual([]);
    expect(Math.max(...ann.inSlot(0).map(({ at, payload }) => at - stampOf(payload).capturedAt))).toBeLessThan(70);
  });

  test("is not mistaken for padding, and a duplicate is passed on once", async () => {
    const { room, ann, bo } = await pair();
    const { camera } = bo;
    const padding = (payloadType: number, ssrc: number, sequence: number) =>
      bo.send(writeRtp({ marker: false, payloadType, sequence, timestamp: 0, ssrc }, Buffer.alloc(0)));
    padding(VP8.payloadType, camera.ssrc, ++camera.sequence);
    padding(RTX.payloadType, camera.ssrc + 1, 9);
    bo.uplink = (packet) => (room.after(5, () => bo.session.receive(packet, room.now)), 0);
    await room.run(500);

    const stamps = ann.inSlot(0).map(({ payload }) => JSON.stringify(stampOf(payload)));
    expect(new Set(stamps).size).toBe(stamps.length);
    expect(new Set(steps(ann.inSlot(0)))).toEqual(new Set([1]));
    expect([ann.sees, camera.nacked, bo.sources.video]).toEqual([[2], [], camera.ssrc]);
  });
});

describe("a receiver's NACK", () => {
  test("is answered on the slot's rtx stream, with the original's number, CSRC and payload", async () => {
    const { room, ann, bo } = await pair();
    const wanted = [ann.inSlot(0).at(-20)!, ann.inSlot(0).at(-7)!, ann.inSlot(0).at(-1)!];
    ann.send(
      writeNack(
        1,
        ann.slots[0]!.ssrc,
        wanted.map(({ sequence }) => sequence),
      ),
    );
    await room.run(10);

    const repairs = ann.packets.filter(({ ssrc }) => ssrc === ann.slots[0]!.rtxSsrc);
    expect(
      repairs.map(({ payload, ...repair }) => [
        payload.readUInt16BE(0),
        payload.subarray(2),
        repair.timestamp,
        repair.marker,
      ]),
    ).toEqual(wanted.map(({ sequence, payload, timestamp, marker }) => [sequence, payload, timestamp, marker]));
    expect(repairs[0]).toMatchObject({ payloadType: RTX.payloadType, csrcs: [bo.camera.ssrc] });
    expect(repairs[0]!.bytes.subarray(16, 21)).toEqual(Buffer.of(0xbe, 0xde, 0, 1, (SEND_TIME_EXTENSION << 4) | 2));
    expect([steps(repairs), bo.camera.nacked]).toEqual([[1, 1], []]);
  });

  test("without rtx gets the very same datagram, so SRTP never encrypts two things under one index", async () => {
    const room = new VideoMeeting();
    room.browser();
    const { screen } = await room.videoPhone(VP8, { srtp: keysFor("AEAD_AES_128_GCM") });
    await room.run(1000);
    const sent = () => screen.datagrams.map(({ bytes }) => bytes).filter((bytes) => !isRtcp(bytes));
    const [wanted, count] = [sent().at(-5)!, sent().length];
    screen.deliverRtcp(writeNack(1, screen.session.ssrc, [wanted.readUInt16BE(2)]));

    expect(sent().slice(count)).toEqual([wanted]);
  });

  test("in a flood draws a bounded number of packets", async () => {
    const { room, ann } = await pair();
    const before = ann.inSlot(0).length;
    for (let round = 0; round < 200; round++) {
      ann.send(
        writeNack(
          1,
          ann.slots[0]!.ssrc,
          ann
            .inSlot(0)
            .slice(-30)
            .map(({ sequence }) => sequence),
        ),
      );
      await room.run(20);
    }

    const repairs = ann.packets.filter(({ ssrc }) => ssrc === ann.slots[0]!.rtxSsrc);
    expect(repairs.length).toBeGreaterThan(30);
    expect(repairs.length).toBeLessThanOrEqual(100 + (ann.inSlot(0).length - before) / 4);
  });
});

describe("feedback", () => {
  test("a NACK has the layout of RFC 4585, also across the wrap", () => {
    const nack = writeNack(1, 2, [65_534, 65_535, 14, 15]);
    expect(nack.toString("hex")).toBe("81cd00040000000100000002fffe8001000f0000");
    expect(readRtcp(nack)).toEqual([{ type: "nack", ssrc: 2, sequences: [65_534, 65_535, 14, 15] }]);
  });

  test("a REMB holds its bitrate as an exponent and a mantissa", () => {
    const remb = writeRemb(1, 2, 1_200_000);
    expect(remb.toString("hex")).toBe("8fce0005000000010000000052454d42010e49f000000002");
    expect(readRtcp(remb)).toEqual([{ type: "remb", ssrc: 2, bitrate: 1_200_000 }]);
  });

  test("whatever one browser sends, the others go on seeing each other", async () => {
    const { room, ann, bo } = await pair();
    const rogue = room.browser();
    const samples: Buffer[] = [writeNack(1, rogue.slots[0]!.ssrc, [1, 2]), writeRemb(1, rogue.slots[0]!.ssrc, 5)];
    rogue.uplink = (packet) => (samples.push(packet), 0);
    await room.run(1500);
    rogue.uplink = () => 0;
    const edits = fc.array(fc.tuple(fc.integer({ min: 0, max: 60 }), fc.nat(255)), { maxLength: 4 });
    const shapes = [...new Map(samples.map((packet) => [`${packet[1]} ${packet.length}`, packet])).values()];
    const cases = fc.sample(fc.tuple(fc.constantFrom(...shapes), edits, fc.option(fc.nat(40), { freq: 2 })), {
      numRuns: 10_000,
      seed: 4585,
    });
    for (const [index, [sample, changes, length]] of cases.entries()) {
      const packet = Buffer.from(sample.subarray(0, length ?? undefined));
      // Its SSRCs are left alone, since too many of them would end its call and the test with it.
      const ssrcAt = isRtcp(packet) ? 4 : 8;
      for (const [at, value] of changes) if (at > 1 && (at < ssrcAt || at >= ssrcAt + 4)) packet[at] = value;
      if (index % 7 === 0) packet[0] = 0x80 | (index & 0x3f);
      rogue.send(packet);
      if (index % 20 === 0) await room.run(10);
    }
    await room.run(100);

    expect(rogue.events).toEqual([]);
    expect([ann.sees.includes(2), bo.sees.includes(1)]).toEqual([true, true]);
  });
});
