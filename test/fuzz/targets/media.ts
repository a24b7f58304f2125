import assert from "node:assert/strict";
import { MIXED_FORMATS, SRTP_SUITES, type PayloadFormat } from "../../../mixer/index.ts";
import { keyframeTest } from "../../../mixer/relay/keyframe.ts";
import { readRtp, writeRtp } from "../../../mixer/rtp/packet.ts";
import { readRtcp, writeBye, writeFir, writeNack, writePli, writeRemb, writeReport } from "../../../mixer/rtp/rtcp.ts";
import { originalOf } from "../../../mixer/rtp/rtx.ts";
import { vp8DataOffset } from "../../../mixer/rtp/vp8.ts";
import { SrtpReceiver, SrtpSender } from "../../../mixer/srtp/context.ts";
import { answerBindingRequest } from "../../../sip/transport/stun.ts";
import { EVENTS, PCMU, SUITES } from "../../mixer/formats.ts";
import { VirtualRoom } from "../../mixer/virtual-room.ts";
import type { Target } from "../campaign.ts";

const SSRC = 0x11223344;
const hex = (text: string) => Buffer.from(text.replaceAll(" ", ""), "hex");

function packet(payloadType: number, payload: Buffer, sequence = 1) {
  return writeRtp({ marker: false, payloadType, sequence, timestamp: 160 * sequence, ssrc: SSRC }, payload);
}

const PACKETS = [
  packet(96, hex("90 e0 8001 01 20 10 0200 9d012a 4001 f000")),
  packet(97, hex("78 0002 6742 0002 68ce 0003 658800")),
  packet(97, hex("7c 85 8800")),
  hex("b1 60 0001 00000001 11223344 00000007 bede0001 10ff0000 aabb 0002"),
];
const block = { ssrc: 7, fractionLost: 1, cumulativeLost: 2, highestSequence: 3, jitter: 4 };
const REPORTS = [
  writeReport(SSRC, Buffer.from("ann"), { ntpSeconds: 1, ntpFraction: 2, timestamp: 3, packets: 4, octets: 5 }, [
    { ...block, lastSenderReport: 5, delaySinceSenderReport: 6 },
  ]),
  Buffer.concat([writePli(SSRC, 7), writeFir(SSRC, 7, 1), writeNack(SSRC, 7, [1, 2, 40])]),
  Buffer.concat([writeRemb(SSRC, 7, 300_000), writeBye(SSRC)]),
];

function rtp(input: Buffer) {
  answerBindingRequest(input, "192.0.2.1", 5060);
  const read = readRtp(input);
  if (read === undefined) return false;
  assert.deepEqual({ ...readRtp(writeRtp(read, read.payload)), bytes: input }, read);
  for (const encoding of ["VP8", "VP9", "H264", "H265", "AV1"]) keyframeTest(encoding)?.(read.payload);
  vp8DataOffset(read.payload);
  originalOf(read);
  return true;
}

function rtcp(input: Buffer) {
  const messages = readRtcp(input);
  for (const value of messages?.flatMap((one) => Object.values(one)) ?? []) {
    if (typeof value === "number") assert.ok(Number.isFinite(value) && value >= 0);
  }
  return messages !== undefined;
}

/** Nothing passes without the key, and what is sealed opens unchanged, once, and not after any change. */
function srtp(input: Buffer) {
  const suite = SUITES[input.length % SUITES.length]!;
  const key = Buffer.alloc(SRTP_SUITES[suite], 7).toString("base64");
  const [sender, receiver] = [new SrtpSender(suite, key), new SrtpReceiver(suite, key)];
  assert.equal(receiver.unprotectRtp(input) ?? receiver.unprotectRtcp(input), undefined);
  const control = readRtcp(input) !== undefined;
  const sealed = control ? sender.protectRtcp(input) : sender.protectRtp(input);
  if (sealed === undefined) return false;
  const open = (data: Buffer) => (control ? receiver.unprotectRtcp(data) : receiver.unprotectRtp(data));
  const at = (input.at(-1) ?? 0) % sealed.length;
  const changed = Buffer.from(sealed.map((byte, index) => (index === at ? byte ^ 1 : byte)));
  assert.deepEqual([open(changed), open(Buffer.from(sealed)), open(sealed)], [undefined, input, undefined]);
  return true;
}

const MARK = hex("f00dfeed");
const OPUS_FRAMES = ["78 0be4 c136 ecc5 8d8c 4946", "fb 82 03 ff fe fd ff fe", "08 8b 21 5a 77"].map(hex);

function talk({ name, payloadType }: PayloadFormat) {
  const frame = (at: number) =>
    name === "opus" ? OPUS_FRAMES[at]! : Buffer.alloc(name === "GSM" ? 33 : 160, 0xd1 + at);
  const packets = [0, 1, 2].map((at) => packet(payloadType, frame(at), at + 1));
  const all = [...packets, packet(EVENTS.payloadType, hex("05 8a 0320"), 4), ...REPORTS];
  return Buffer.concat(all.flatMap((one) => [one, MARK]));
}

/** Packets, each ended by a mark, go through a room: its latch, jitter buffer, decoder, mix or relay, and reports. */
async function room(input: Buffer) {
  const format = MIXED_FORMATS.find(({ payloadType }) => payloadType === ((input[1] ?? 0) & 0x7f)) ?? PCMU;
  const place = new VirtualRoom(input.length % 4 === 0 ? "relay" : "mix");
  const phones = [await place.join(format, undefined, { rtcpMux: true }), await place.join(format)];
  for (const text of input.toString("latin1").split(MARK.toString("latin1")).slice(0, 20)) {
    phones[0]!.deliver(Buffer.from(text, "latin1"));
    await place.run(20);
  }
  await place.run(100);
  const statistics = phones[0]!.session.statistics();
  for (const phone of phones) place.leave(phone);
  assert.ok(Number.isFinite(statistics.jitterMs + statistics.packetsLost));
  return statistics.packetsReceived > 0;
}

export const MEDIA_TARGETS: Target[] = [
  { name: "rtp", seeds: PACKETS, run: rtp },
  { name: "rtcp", seeds: REPORTS, run: rtcp },
  { name: "srtp", seeds: [...PACKETS, ...REPORTS], run: srtp },
  { name: "room", seeds: MIXED_FORMATS.map(talk), run: room },
];
