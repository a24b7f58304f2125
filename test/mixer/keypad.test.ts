import { expect, test } from "vitest";
import { DtmfReader } from "../../mixer/rtp/dtmf.ts";
import { timestampDistance } from "../../mixer/rtp/packet.ts";
import { EVENTS, keysFor, OPUS, PCMU } from "./formats.ts";
import { silence } from "./sound.ts";
import { type Phone, VirtualRoom } from "./virtual-room.ts";

const eventsOf = ({ packets }: Phone) => packets.filter(({ payloadType }) => payloadType === EVENTS.payloadType);

test.each([PCMU, OPUS])("a key press beside $name is marked, grows to 100 ms and ends three times", async (format) => {
  const room = new VirtualRoom();
  const ann = await room.join(format, silence, { eventFormat: { ...EVENTS, clockRate: format.clockRate } });
  await room.run(200);
  const before = ann.packets.at(-1)!;
  ann.session.sendDigit("#");
  await room.run(400);

  const events = eventsOf(ann);
  const perMs = format.clockRate / 1000;
  expect(events.map(({ payload }) => payload.readUInt16BE(2) / perMs)).toEqual([20, 40, 60, 80, 100, 100, 100]);
  expect(events.map(({ payload }) => payload[1]! >> 7)).toEqual([0, 0, 0, 0, 1, 1, 1]);
  expect(events.map(({ bytes }) => bytes[1]! >> 7)).toEqual([1, 0, 0, 0, 0, 0, 0]);
  expect(events.map(({ timestamp }) => timestampDistance(timestamp, before.timestamp))).toEqual(
    Array(7).fill(20 * perMs),
  );
  expect(ann.packets.at(-1)).toMatchObject({ payloadType: format.payloadType, ssrc: events[0]!.ssrc });
});

test("keys pressed at once arrive one after another, on SRTP too, and what is no key is left out", async () => {
  const room = new VirtualRoom();
  const ann = await room.join(PCMU, silence, { eventFormat: EVENTS, srtp: keysFor("AES_CM_128_HMAC_SHA1_80") });
  for (const digit of ["1", "1", "x", "", "*", "D"]) ann.session.sendDigit(digit);
  await room.run(1000);

  const reader = new DtmfReader();
  expect(eventsOf(ann).flatMap((packet) => reader.read(packet, room.now))).toEqual(["1", "1", "*", "D"]);
});

test("a key is not kept for a phone that takes no events or is being sent nothing", async () => {
  const room = new VirtualRoom();
  const phones = [await room.join(PCMU, silence), await room.join(PCMU, silence, { eventFormat: EVENTS, send: false })];
  for (const phone of phones) {
    phone.session.sendDigit("5");
    phone.reconfigure({ eventFormat: EVENTS, send: true });
  }
  await room.run(400);

  expect(phones.map(eventsOf)).toEqual([[], []]);
});
