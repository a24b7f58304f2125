import { spawn } from "node:child_process";
import { once } from "node:events";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import type { PayloadFormat } from "../../mixer/index.ts";
import { keyframeTest } from "../../mixer/relay/keyframe.ts";
import { isRtcp, readRtp, type RtpPacket } from "../../mixer/rtp/packet.ts";
import { readRtcp, writeFir, writePli, writeReport } from "../../mixer/rtp/rtcp.ts";
import { needs } from "../support/programs.ts";
import { EVENTS, keysFor } from "./formats.ts";
import { boundSocket } from "./loopback-phone.ts";
import { type JoinOptions, type Phone, VirtualRoom } from "./virtual-room.ts";

const G729: PayloadFormat = { payloadType: 18, name: "G729", clockRate: 8000 };
const G723: PayloadFormat = { payloadType: 4, name: "G723", clockRate: 8000 };
const VP8: PayloadFormat = { payloadType: 96, name: "VP8", clockRate: 90_000 };
const KEYFRAME = Buffer.of(0x10, 0x00, 0xaa);
const DELTA = Buffer.of(0x10, 0x01, 0xbb);
const SPEECH = Buffer.from("ten octets");
const secured = () => ({ srtp: keysFor("AES_CM_128_HMAC_SHA1_80") });

const bytesOf = (phone: Phone) => phone.packets.map(({ bytes }) => bytes);
const messagesOf = (phone: Phone) => phone.reports().flatMap((bytes) => readRtcp(bytes)!);
const requestsTo = (phone: Phone) => messagesOf(phone).filter(({ type }) => type === "keyframe-request");

describe("fan-out", () => {
  test("every other participant gets a packet byte for byte, extension and padding included", async () => {
    const room = new VirtualRoom("relay");
    const [ann, bo, cy] = [await room.join(G729), await room.join(G729), await room.join(G729, undefined, secured())];
    const packet = Buffer.from("b1920001000000a00000000700000009bede000110ff00000102030405060002", "hex");

    ann.deliver(packet);

    expect([ann, bo, cy].map(bytesOf)).toEqual([[], [packet], [packet]]);
  });

  test("only the payload type is rewritten, for a receiver that numbers the codec differently", async () => {
    const room = new VirtualRoom("relay");
    const h264 = (payloadType: number, mode: number) => ({
      ...VP8,
      payloadType,
      name: "H264",
      parameters: `packetization-mode=${mode}`,
    });
    const ann = await room.join(h264(97, 1), undefined, { kind: "video" });
    const bo = await room.join(VP8, undefined, {
      kind: "video",
      sendFormats: [VP8, h264(102, 0), { ...h264(104, 1), name: "h264" }],
    });
    const packet = ann.packet(SPEECH);

    ann.deliver(packet);

    expect(bytesOf(bo)).toEqual([Buffer.from(packet.with(1, 104))]);
  });

  test("nothing goes to another kind of stream, a receiver without the codec or one on hold", async () => {
    const room = new VirtualRoom("relay");
    const ann = await room.join(G729);
    const others = [
      await room.join(G729, undefined, { kind: "video" }),
      await room.join(G723),
      await room.join(G729, undefined, { send: false }),
    ];

    ann.deliver(ann.packet(SPEECH));

    expect(others.flatMap(bytesOf)).toEqual([]);
  });

  test("key presses are read and not passed on", async () => {
    const room = new VirtualRoom("relay");
    const [ann, bo] = [await room.join(G729), await room.join(G729, undefined, { sendFormats: [G729, EVENTS] })];

    ann.deliver(ann.packet(Buffer.of(7, 0x80, 1, 0), EVENTS.payloadType));

    expect([ann.digits, bo.packets]).toEqual(["7", []]);
  });

  test("nobody can send under an SSRC that another is using, until it falls out of use", async () => {
    const room = new VirtualRoom("relay");
    const [ann, forger, cy] = [await room.join(G729), await room.join(G729), await room.join(G729)];
    forger.ssrc = ann.ssrc;

    ann.deliver(ann.packet(SPEECH));
    forger.deliver(forger.packet(Buffer.from("too early")));
    await room.run(2500);
    forger.deliver(forger.packet(Buffer.from("redialled")));

    expect(cy.packets.map(({ payload }) => String(payload))).toEqual(["ten octets", "redialled"]);
  });

  test("a sender's report and name are passed on, but not one made in another's name", async () => {
    const room = new VirtualRoom("relay");
    const [ann, bo, cy] = [await room.join(G729), await room.join(G729), await room.join(G729, undefined, secured())];
    const info = { ntpSeconds: 1, ntpFraction: 2, timestamp: 3, packets: 4, octets: 5 };
    ann.deliver(ann.packet(SPEECH));

    bo.deliverRtcp(writeReport(ann.ssrc, Buffer.from("bo"), { ...info, timestamp: 9 }, []));
    ann.deliverRtcp(writeReport(ann.ssrc, Buffer.from("ann"), info, []));

    expect(messagesOf(cy)).toEqual([
      { type: "sender-report", ssrc: ann.ssrc, info },
      { type: "cname", ssrc: ann.ssrc, cname: Buffer.from("ann") },
    ]);
  });
});

describe("towards an SRTP receiver", () => {
  test("a sender that restarts its sequence goes on under another SSRC, so that no keystream is reused", async () => {
    const room = new VirtualRoom("relay");
    const [ann, plain, cy] = [
      await room.join(G729),
      await room.join(G729),
      await room.join(G729, undefined, secured()),
    ];
    for (let i = 0; i < 300; i++) ann.deliver(ann.packet(SPEECH));

    ann.sequence -= 300;
    for (let i = 0; i < 10; i++) ann.deliver(ann.packet(Buffer.from("other words")));

    expect(plain.packets.filter(({ ssrc }) => ssrc === ann.ssrc)).toHaveLength(310);
    expect(cy.packets.slice(300).map(({ ssrc }) => ssrc === ann.ssrc)).toEqual(Array(9).fill(false));
    expect(cy.rejected).toBe(0);
  });

  test("a source is heard again after a hold that lasted over half of its sequence numbers", async () => {
    const room = new VirtualRoom("relay");
    const [ann, cy] = [await room.join(G729), await room.join(G729, undefined, secured())];
    ann.deliver(ann.packet(SPEECH));
    cy.reconfigure({ send: false });
    for (let i = 0; i < 40_000; i++) ann.deliver(ann.packet(SPEECH));

    cy.reconfigure({ send: true });
    for (let i = 0; i < 10; i++) ann.deliver(ann.packet(SPEECH));

    expect(cy.packets).toHaveLength(10);
  });

  test("a source keeps its SSRC under a new key, but not under an old key brought back", async () => {
    const room = new VirtualRoom("relay");
    const [first, second] = [secured(), secured()];
    const [ann, cy] = [await room.join(G729), await room.join(G729, undefined, first)];

    for (const { srtp } of [first, second, first]) {
      cy.reconfigure({ srtp });
      cy.useKeys(srtp);
      ann.deliver(ann.packet(SPEECH));
    }

    expect(cy.packets.map(({ ssrc }) => ssrc === ann.ssrc)).toEqual([true, true, false]);
  });

  test("an SSRC that comes back after leaving is not used again", async () => {
    const room = new VirtualRoom("relay");
    const [ann, cy] = [await room.join(G729), await room.join(G729, undefined, secured())];
    ann.deliver(ann.packet(SPEECH));
    room.leave(ann);

    const again = Object.assign(await room.join(G729), { ssrc: ann.ssrc });
    again.deliver(again.packet(SPEECH));

    expect(cy.packets.map(({ ssrc }) => ssrc === ann.ssrc)).toEqual([true, false]);
  });
});

describe("keyframes", () => {
  /** Ann films at 25 pictures a second, and answers a request with a keyframe 100 ms later if she is obliging. */
  async function filming(obliging: boolean, options: JoinOptions = {}) {
    const room = new VirtualRoom("relay");
    const join = (more: JoinOptions = {}) => room.join(VP8, undefined, { kind: "video", ...more });
    const ann = await join(options);
    let answered = 0;
    let keyframeAt = room.now;
    const film = () => {
      const requests = ann.datagrams.filter(({ bytes }) =>
        readRtcp(bytes)?.some(({ type }) => type === "keyframe-request"),
      );
      if (obliging && requests.length > answered) keyframeAt = Math.min(keyframeAt, room.now + 100);
      answered = requests.length;
      ann.deliver(ann.packet(room.now >= keyframeAt ? KEYFRAME : DELTA));
      if (room.now >= keyframeAt) keyframeAt = Infinity;
      room.after(40, film);
    };
    film();
    await room.run(1000);
    return { room, ann, join };
  }

  test("someone who joins causes one request at once, and starts on a keyframe", async () => {
    const { room, ann, join } = await filming(true);
    expect(requestsTo(ann)).toEqual([]);

    const bo = await join();
    await room.run(1500);

    expect(requestsTo(ann)).toEqual([{ type: "keyframe-request", ssrc: ann.ssrc }]);
    expect(bo.packets.slice(0, 2).map(({ payload }) => payload)).toEqual([KEYFRAME, DELTA]);
    expect(bo.packets.length).toBeGreaterThan(30);
  });

  test("someone behind NAT starts on a keyframe when their real address is learnt", async () => {
    const { room, join } = await filming(true);
    const bo = await join({ remote: { address: "10.0.0.5", port: 4000, rtcpPort: 4001 } });
    await room.run(1000);

    bo.deliver(bo.packet(KEYFRAME));
    await room.run(500);

    expect(bo.packets[0]?.payload).toEqual(KEYFRAME);
  });

  test("someone who resumes from hold starts on a keyframe too", async () => {
    const { room, join } = await filming(true);
    const bo = await join();
    await room.run(500);
    bo.reconfigure({ send: false });
    await room.run(500);
    bo.packets.length = 0;

    bo.reconfigure({ send: true });
    await room.run(500);

    expect(bo.packets[0]?.payload).toEqual(KEYFRAME);
  });

  test("a sender that ignores requests is passed on after three seconds all the same", async () => {
    const { room, join } = await filming(false);
    const bo = await join();

    await room.run(2900);
    expect(bo.packets).toEqual([]);
    await room.run(300);
    expect(bo.packets).not.toEqual([]);
  });

  test("ten receivers asking twenty times a second reach the sender as two requests a second", async () => {
    const { room, ann, join } = await filming(true);
    const receivers = [];
    for (let i = 0; i < 10; i++) receivers.push(await join());
    await room.run(2000);
    ann.datagrams.length = 0;

    for (let round = 0; round < 100; round++) {
      for (const [i, phone] of receivers.entries()) {
        phone.deliverRtcp(i % 2 ? writePli(phone.ssrc, ann.ssrc) : writeFir(phone.ssrc, ann.ssrc, round));
      }
      await room.run(50);
    }

    expect(requestsTo(ann).length).toBeOneOf([10, 11]);
  });

  test("a request under a substitute SSRC reaches the real sender, in the form that it agreed", async () => {
    const { room, ann, join } = await filming(true, { keyframeRequest: "fir" });
    const bo = await join({ ...secured(), resumption: { rollover: 0 } });
    await room.run(1000);
    const alias = bo.packets[0]!.ssrc;

    bo.deliverRtcp(writePli(bo.ssrc, alias));
    await room.run(20);

    expect(alias).not.toBe(ann.ssrc);
    const feedback = ann.reports().filter((bytes) => bytes.at(-19) === 206);
    expect(feedback.map((bytes) => bytes.subarray(-8))).toEqual(
      [0, 1].map((n) => writeFir(0, ann.ssrc, n).subarray(-8)),
    );
  });
});

describe.runIf(needs("ffmpeg"))("in ffmpeg's packets", () => {
  test.each([
    ["VP8", "-c:v libvpx -keyint_min 5"],
    ["H264", "-c:v libx264 -pix_fmt yuv420p -bf 0 -sc_threshold 0"],
    ["H264", "-c:v libx264 -pix_fmt yuv420p -bf 0 -sc_threshold 0 -flags +global_header -slices 3"],
    ["H263", "-c:v h263 -ps 300 -mb_info 500 -rtpflags rfc2190"],
    ["H263-1998", "-c:v h263"],
    ["H263-2000", "-c:v h263p"],
  ])("%s keyframes are found where they start (%s)", async (name, codec) => {
    const socket = await boundSocket();
    const packets: RtpPacket[] = [];
    socket.on("message", (bytes) => isRtcp(bytes) || packets.push(readRtp(bytes)!));
    const { port } = socket.address();
    const args = `-v error -f lavfi -i testsrc=s=176x144:r=25 -frames:v 12 -g 5 ${codec} -f rtp rtp://127.0.0.1:${port}?rtcpport=${port}`;
    const ffmpeg = spawn("ffmpeg", args.split(" "), { stdio: "ignore" });
    onTestFinished(() => void ffmpeg.kill());
    await once(ffmpeg, "exit");
    await vi.waitFor(() => expect(packets.filter(({ marker }) => marker)).toHaveLength(12));

    const pictures = [...new Set(packets.map(({ timestamp }) => timestamp))];
    const found = packets.filter(({ payload }) => keyframeTest(name)!(payload));

    expect([...new Set(found.map(({ timestamp }) => pictures.indexOf(timestamp)))]).toEqual([0, 5, 10]);
    expect(found).toContain(packets.find(({ timestamp }) => timestamp === pictures[5]));
  });
});
