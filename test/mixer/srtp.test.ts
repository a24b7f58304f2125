import { spawn } from "node:child_process";
import { once } from "node:events";
import fc from "fast-check";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { isRtcp, readRtp, writeRtp } from "../../mixer/rtp/packet.ts";
import { readRtcp, writeReport } from "../../mixer/rtp/rtcp.ts";
import { SrtpReceiver, SrtpSender } from "../../mixer/srtp/context.ts";
import { ReplayList } from "../../mixer/srtp/replay-list.ts";
import { transformFor } from "../../mixer/srtp/suites.ts";
import { needs } from "../support/programs.ts";
import { keysFor, PCMU, SUITES } from "./formats.ts";
import { boundSocket } from "./loopback-phone.ts";
import { silence, tone } from "./sound.ts";
import { VirtualRoom } from "./virtual-room.ts";

const PAYLOAD = Buffer.from("a payload longer than one block of the cipher");
const REPORT = writeReport(7, Buffer.from("ann"), undefined, []);
const rtp = (sequence: number) => writeRtp({ marker: false, payloadType: 0, sequence, timestamp: 0, ssrc: 7 }, PAYLOAD);

describe.each(SUITES)("%s", (suite) => {
  const { localKey: key, remoteKey: otherKey } = keysFor(suite);
  const pair = () => [new SrtpSender(suite, key), new SrtpReceiver(suite, key)] as const;

  test("hides a packet from all but the key's holder, who takes it once", () => {
    const [sender, receiver] = pair();
    const [sealedRtp, sealedRtcp] = [sender.protectRtp(rtp(1))!, sender.protectRtcp(REPORT)!];
    const stranger = new SrtpReceiver(suite, otherKey);

    expect([sealedRtp.includes("payload"), sealedRtcp.includes("ann")]).toEqual([false, false]);
    expect([stranger.unprotectRtp(sealedRtp), stranger.unprotectRtcp(sealedRtcp)]).toEqual([undefined, undefined]);
    expect([receiver.unprotectRtp(sealedRtp), receiver.unprotectRtcp(sealedRtcp)]).toEqual([rtp(1), REPORT]);
    expect([receiver.unprotectRtp(sealedRtp), receiver.unprotectRtcp(sealedRtcp)]).toEqual([undefined, undefined]);
  });

  test("refuses a packet with any byte changed or any tail cut off", () => {
    const [sender, receiver] = pair();
    const damaged = (sealed: Buffer) =>
      [...sealed.keys()].flatMap((at) => [sealed.subarray(0, at), Buffer.from(sealed.with(at, sealed[at]! ^ 1))]);

    expect(damaged(sender.protectRtp(rtp(1))!).filter((bytes) => receiver.unprotectRtp(bytes))).toEqual([]);
    expect(damaged(sender.protectRtcp(REPORT)!).filter((bytes) => receiver.unprotectRtcp(bytes))).toEqual([]);
  });

  test("follows packets reordered across a wrap", () => {
    const [sender, receiver] = pair();
    const sealed = [65_533, 65_534, 65_535, 0, 1].map((sequence) => sender.protectRtp(rtp(sequence))!);

    const opened = [0, 3, 1, 4, 2].map((i) => receiver.unprotectRtp(sealed[i]!)?.readUInt16BE(2));

    expect(opened).toEqual([65_533, 0, 65_534, 1, 65_535]);
  });

  test("carries a call", async () => {
    const room = new VirtualRoom();
    const ann = await room.join(PCMU, tone(400), { srtp: keysFor(suite) });
    const bo = await room.join(PCMU, silence, { srtp: keysFor(suite) });

    await room.run(4000);

    expect(bo.hears(400)).toBeGreaterThan(5000);
    expect(readRtcp(ann.reports()[0]!)?.[0]?.type).toBe("sender-report");
  });
});

describe("SRTP indexes", () => {
  const suite = "AES_CM_128_HMAC_SHA1_80";
  const { localKey: key } = keysFor(suite);
  const sealedAt = (index: number) => transformFor(suite, key)!.sealRtp(rtp(index % 65_536), 12, index);

  test("a sender never encrypts twice under one index", () => {
    const sender = new SrtpSender(suite, key);

    expect([5, 7, 6, 6, 5].map((n) => sender.protectRtp(rtp(n)) !== undefined)).toEqual([
      true,
      true,
      true,
      false,
      false,
    ]);
  });

  test.each([
    ["far ahead in the same cycle", 100, 60_000],
    ["far back in the same cycle", 60_000, 100],
    ["a little back, counted as a rollover", 5000, 65_536 + 4000],
  ])("a jump %s is followed", (_, from, to) => {
    const receiver = new SrtpReceiver(suite, key);

    expect([from, to, to + 1].filter((index) => !receiver.unprotectRtp(sealedAt(index)))).toEqual([]);
  });

  test.each([0, 5, 6])("a receiver told that the rollover count was 5 finds a sender at %i", (rollover) => {
    expect(new SrtpReceiver(suite, key, 5).unprotectRtp(sealedAt(rollover * 65_536 + 9))).toEqual(rtp(9));
  });

  test("the replay list never forgets an index, however scattered they are", () => {
    const indexes = fc.array(fc.integer({ min: 0, max: 1000 }), { maxLength: 400, size: "max" });
    const remembers = fc.property(indexes, (added) => {
      const list = new ReplayList();
      for (const index of added) if (!list.has(index)) list.add(index);
      expect(added.filter((index) => !list.has(index))).toEqual([]);
    });
    fc.assert(remembers, { seed: 1 });
  });

  test("a late packet is still taken after much loss", () => {
    const list = new ReplayList();
    for (let index = 0; index <= 1000; index += 2) list.add(index);

    expect([999, 901, 1].map((index) => list.has(index))).toEqual([false, false, true]);
  });
});

describe("keys in a call", () => {
  const suite = "AES_CM_128_HMAC_SHA1_80";

  test("new keys take effect at once, under a new SSRC", async () => {
    const room = new VirtualRoom();
    const [ann, bo] = [await room.join(PCMU, tone(400), { srtp: keysFor(suite) }), await room.join(PCMU, tone(900))];
    await room.run(300);

    const srtp = keysFor("AEAD_AES_256_GCM");
    ann.reconfigure({ srtp });
    ann.useKeys(srtp);
    await room.run(600);

    expect(Math.min(ann.hears(900), bo.hears(400))).toBeGreaterThan(5000);
    expect(new Set(ann.packets.map(({ ssrc }) => ssrc)).size).toBe(2);
  });

  test("a re-INVITE with the same keys does not let old packets in again", async () => {
    const room = new VirtualRoom();
    const ann = await room.join(PCMU, undefined, { srtp: keysFor(suite) });
    const packet = ann.speak();
    ann.deliver(packet);

    ann.reconfigure(structuredClone(ann.settings));
    ann.deliver(packet);

    expect(ann.session.statistics().packetsReceived).toBe(1);
  });

  test("a malformed key stops media, and nothing goes in the clear", async () => {
    const room = new VirtualRoom();
    const ann = await room.join(PCMU, tone(400));
    ann.reconfigure({ srtp: { suite, localKey: "c2hvcnQ=", remoteKey: "" } });
    const before = [ann.datagrams.length, ann.session.statistics().packetsReceived];

    await room.run(4000);

    expect([ann.datagrams.length, ann.session.statistics().packetsReceived]).toEqual(before);
  });

  test("a rollover is reported, for the process that may have to take over", async () => {
    const room = new VirtualRoom();
    const ann = await room.join(PCMU, undefined, { srtp: keysFor(suite) });
    Object.assign(ann, { sequence: 65_530, sending: true });

    await room.run(500);

    expect(ann.events).toContain("rollover 1");
  });
});

describe.runIf(needs("ffmpeg"))("against ffmpeg", () => {
  test.each(["AES_CM_128_HMAC_SHA1_80", "AES_CM_128_HMAC_SHA1_32"] as const)(
    "%s is the same on the wire",
    async (suite) => {
      const { localKey: key } = keysFor(suite);
      const socket = await boundSocket();
      const datagrams: Buffer[] = [];
      socket.on("message", (datagram) => datagrams.push(datagram));
      const { port } = socket.address();
      const args = `-v error -f lavfi -i anullsrc=r=8000:cl=mono -t 0.5 -c:a pcm_mulaw -f rtp -seq 65533
      -srtp_out_suite SRTP_${suite.replace("AES_CM_128", "AES128_CM")} -srtp_out_params ${key}
      srtp://127.0.0.1:${port}?rtcpport=${port}`;
      const ffmpeg = spawn("ffmpeg", args.split(/\s+/), { stdio: "ignore" });
      onTestFinished(() => void ffmpeg.kill());
      await once(ffmpeg, "exit");
      await vi.waitFor(() => expect(datagrams.length).toBeGreaterThan(4));
      const [sender, receiver] = [new SrtpSender(suite, key), new SrtpReceiver(suite, key)];

      const [report, ...media] = datagrams;
      expect(isRtcp(report!)).toBe(true);
      expect(sender.protectRtcp(receiver.unprotectRtcp(report!)!)).toEqual(report);
      for (const sealed of media.filter((bytes) => !isRtcp(bytes))) {
        const packet = receiver.unprotectRtp(sealed)!;
        expect(new Set(readRtp(packet)!.payload)).toEqual(new Set([0xff]));
        expect(sender.protectRtp(packet)).toEqual(sealed);
      }
      expect(receiver.rollover).toBe(1);
    },
  );
});
