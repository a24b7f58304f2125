import fc from "fast-check";
import { ByePacket, CompoundPacket, ReceiverReportPacket, SdesPacket, SenderReportPacket } from "rtp.js/packets";
import { describe, expect, test } from "vitest";
import { MIXED_FORMATS } from "../../mixer/index.ts";
import { timestampDistance } from "../../mixer/rtp/packet.ts";
import { writeReport } from "../../mixer/rtp/rtcp.ts";
import { EVENTS, keysFor, OPUS, PCMU } from "./formats.ts";
import { peak, silence, tone } from "./sound.ts";
import { MEDIA_TIMEOUT_MS, type Phone, VirtualRoom } from "./virtual-room.ts";

/** By a parser that is not ours. */
function parse(bytes: Buffer) {
  return new CompoundPacket(new DataView(Uint8Array.from(bytes).buffer)).getPackets();
}

describe("RTCP", () => {
  test("a sender report counts what was sent, on the packets' own clock", async () => {
    const room = new VirtualRoom();
    const ann = await room.join(PCMU, silence);
    while (ann.reports().length === 0) await room.run(1);

    const [report, description] = parse(ann.reports()[0]!) as [SenderReportPacket, SdesPacket];

    const last = ann.packets.at(-1)!;
    expect(report.dump()).toMatchObject({ ssrc: last.ssrc, ntpSeq: Math.floor(room.now / 1000) + 2_208_988_800 });
    expect(ann.packets.length - report.getPacketCount()).toBeOneOf([0, 1]);
    expect(report.getOctetCount()).toBe(160 * report.getPacketCount());
    expect(Math.abs(timestampDistance(report.getRtpTimestamp(), last.timestamp))).toBeLessThanOrEqual(320);
    expect(description.getChunks().map((chunk) => chunk.getSsrc())).toEqual([last.ssrc]);
    expect(ann.datagrams.find(({ channel }) => channel === "rtcp")?.to.port).toBe(4001);
  });

  test("a report block gives loss, jitter and the time since the peer's report", async () => {
    const room = new VirtualRoom();
    const ann = await room.join(PCMU, undefined, { send: false });
    let count = 0;
    ann.network = () => (++count % 4 === 2 ? [] : [count % 4 === 0 ? 15 : 0]);
    ann.sending = true;
    await room.run(100);
    const info = { ntpSeconds: 0x1111_2222, ntpFraction: 0x3333_4444, timestamp: 0, packets: 1, octets: 1 };
    ann.deliverRtcp(writeReport(ann.ssrc, Buffer.from("ann"), info, []));
    const reportedAt = room.now;
    while (ann.reports().length === 0) await room.run(1);

    const [report] = parse(ann.reports()[0]!);

    expect(report).toBeInstanceOf(ReceiverReportPacket);
    const block = (report as ReceiverReportPacket).getReports()[0]!;
    expect(block.getSsrc()).toBe(ann.ssrc);
    expect(block.getFractionLost() / 256).toBeCloseTo(0.25, 1);
    expect(Math.abs(block.getTotalLost() - count / 4)).toBeLessThanOrEqual(1);
    expect(block.getJitter() / 8).toBeCloseTo(10, -0.5);
    expect(block.getLastSRTimestamp()).toBe(0x2222_3333);
    expect(block.getDelaySinceLastSR() / 65.536).toBeCloseTo(room.now - reportedAt, -1);
    expect(ann.session.statistics()).toMatchObject({ packetsLost: block.getTotalLost(), packetsSent: 0 });
  });

  test("reports come about every five seconds, on the RTP port when it is shared, and end with a BYE", async () => {
    const room = new VirtualRoom();
    const ann = await room.join(PCMU, undefined, { rtcpMux: true, send: false });
    await room.run(60_000);

    room.leave(ann);

    expect(ann.reports().length).toSatisfy((count: number) => count >= 8 && count <= 26);
    expect(new Set(ann.datagrams.map(({ channel, to }) => `${channel} ${to.port}`))).toEqual(new Set(["rtp 4000"]));
    expect(parse(ann.reports().at(-1)!).at(-1)).toBeInstanceOf(ByePacket);
  });
});

describe("events", () => {
  test("each new SSRC is announced, but a flood of them is not", async () => {
    const room = new VirtualRoom();
    const ann = await room.join(PCMU, silence);
    const first = ann.ssrc;
    await room.run(100);

    for (let ssrc = 1; ssrc <= 500; ssrc++) ann.deliver(Object.assign(ann, { ssrc }).speak());
    await room.run(400);

    expect(ann.events).toEqual([`source ${first}`, "source 500"]);
  });

  test("silence is reported every timeout, but not while RTCP comes or we are not receiving", async () => {
    const room = new VirtualRoom();
    const [gone, reporting] = [await room.join(PCMU), await room.join(PCMU)];
    const held = await room.join(PCMU, undefined, { receive: false });

    for (let i = 0; i < 5; i++) {
      await room.run(MEDIA_TIMEOUT_MS / 2);
      reporting.deliverRtcp(writeReport(1, Buffer.from("bo"), undefined, []));
    }
    held.reconfigure({ receive: true });
    await room.run(1000);

    expect([gone.events, reporting.events, held.events]).toEqual([["silent", "silent"], [], []]);
  });
});

describe("DTMF", () => {
  const event = (code: number, duration: number, end = false) => [
    code,
    end ? 0x8a : 0x0a,
    duration >> 8,
    duration & 0xff,
  ];
  const report = (phone: Phone, start: number, ...events: number[][]) =>
    phone.packet(Uint8Array.from(events.flat()), EVENTS.payloadType, start);
  /** Three updates and a tripled end, none with a marker bit. */
  const press = (phone: Phone, code: number, start: number) =>
    [160, 320, 480, 640, 640, 640].map((duration) => report(phone, start, event(code, duration, duration === 640)));

  test("each key is read once whichever of its packets arrive, and the room hears none", async () => {
    const room = new VirtualRoom();
    const [ann, bo] = [await room.join(PCMU), await room.join(PCMU, silence)];

    for (let code = 0; code < 16; code++) {
      for (const packet of press(ann, code, 2000 * code).slice(code % 6)) ann.deliver(packet);
      await room.run(250);
    }

    expect(ann.digits).toBe("0123456789*#ABCD");
    expect(peak(bo.recording)).toBe(0);
  });

  test("a repeated key counts twice, and a straggler from the first press does not make it three", async () => {
    const ann = await new VirtualRoom().join(PCMU);
    const [first, second] = [press(ann, 0, 2 ** 32 - 500), press(ann, 0, 700)];

    for (const packet of [...first.slice(0, 5), ...second, first[5]!]) ann.deliver(packet);

    expect(ann.digits).toBe("00");
  });

  test("a key held across segments is one press, and keys packed together are all read", async () => {
    const ann = await new VirtualRoom().join(PCMU);

    ann.deliver(report(ann, 0, event(5, 0xffff)));
    ann.deliver(report(ann, 0xffff, event(5, 0xffff)));
    ann.deliver(report(ann, 2 * 0xffff, event(5, 100, true), event(6, 400, true), event(16, 400, true), event(7, 80)));
    ann.deliver(report(ann, 2 * 0xffff + 900, event(7, 400, true)));

    expect(ann.digits).toBe("567");
  });
});

describe("bad packets", () => {
  const bytes = (maxLength: number) => fc.uint8Array({ maxLength, size: "max" });
  const video = ["VP8", "H264", "H263", "H263-1998"].map((name, i) => ({
    payloadType: 96 + i,
    name,
    clockRate: 90_000,
  }));
  const formats = [...MIXED_FORMATS, EVENTS, ...video];
  const rtpLike = fc
    .tuple(
      fc.constantFrom(0x80, 0x80, 0x80, 0x90, 0xa0, 0xb3),
      fc.constantFrom(...formats),
      bytes(8),
      fc.nat(2),
      bytes(200),
    )
    .map(([first, { payloadType }, numbers, ssrc, rest]) => {
      return Buffer.concat([Uint8Array.of(first, payloadType), Buffer.concat([numbers], 9), Uint8Array.of(ssrc), rest]);
    });
  const rtcpLike = fc
    .tuple(fc.nat(4), fc.constantFrom(200, 201, 202, 203, 206), bytes(48))
    .map(([count, type, body]) => {
      return Buffer.concat([Uint8Array.of(0x80 | count, type, 0, body.length >> 2), body.subarray(body.length % 4)]);
    });
  const garbage = fc.sample(
    fc.oneof(
      rtpLike,
      rtpLike,
      rtcpLike,
      bytes(40).map((raw) => Buffer.from(raw)),
    ),
    { seed: 1, numRuns: 8000 },
  );

  test.each([
    ["mix", "audio", undefined],
    ["mix", "audio", keysFor("AEAD_AES_128_GCM")],
    ["relay", "video", undefined],
  ] as const)("never throw in a %s room, nor disturb its other calls", async (mode, kind, srtp) => {
    const room = new VirtualRoom(mode);
    const vandal = await room.join(OPUS, undefined, { kind, srtp, receiveFormats: formats, rtcpMux: true });
    await room.join(OPUS, undefined, { kind, sendFormats: formats, srtp: keysFor("AES_CM_128_HMAC_SHA1_80") });
    await room.join(PCMU, tone(400));
    const bo = await room.join(PCMU);

    for (const [i, datagram] of garbage.entries()) {
      vandal.deliver(datagram);
      if (i % 8 === 0) await room.run(10);
    }
    await room.run(1500);

    expect(bo.hears(400)).toBeGreaterThan(5000);
  });
});
