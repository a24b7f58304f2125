import { once } from "node:events";
import { expect, test } from "vitest";
import type { Resumption } from "../../mixer/index.ts";
import { isRtcp } from "../../mixer/rtp/packet.ts";
import { EVENTS, keysFor, PCMU, settingsFor } from "./formats.ts";
import { boundSocket, ignored, testMixer } from "./loopback-phone.ts";
import { silence, tone } from "./sound.ts";
import { type JoinOptions, type Phone, VirtualRoom } from "./virtual-room.ts";

const PRIVATE = { address: "10.0.0.2", port: 4000, rtcpPort: 4001 };
const HASH = Uint8Array.of(11, 0x80, 3, 0);

/** The same phone, as a new process finds it. */
async function resume(room: VirtualRoom, phone: Phone, changes: JoinOptions = {}): Promise<Phone> {
  const resumption = JSON.parse(JSON.stringify(phone.checkpoint ?? { rollover: 0 })) as Resumption;
  const { endpoint, ssrc, sequence, timestamp, outbound, inbound, sound } = phone;
  const resumed = await room.join(PCMU, undefined, { ...phone.settings, resumption, ...changes });
  return Object.assign(resumed, { endpoint, ssrc, sequence, timestamp, outbound, inbound, sound });
}

async function behindNat(options: JoinOptions = {}): Promise<Phone> {
  const room = new VirtualRoom();
  const phone = await room.join(PCMU, silence, { remote: PRIVATE, ...options });
  await room.run(400);
  return phone;
}

test("a phone behind NAT is sent to at once, though it says nothing", async () => {
  const room = new VirtualRoom();
  const ann = await resume(room, await behindNat());
  await room.run(100);

  expect(ann.packets.length).toBeGreaterThan(3);
});

test("a stored address is dropped if the phone has since declared another", async () => {
  const room = new VirtualRoom();
  const ann = await resume(room, await behindNat(), { remote: { ...PRIVATE, port: 5000 } });
  await room.run(100);

  expect(new Set(ann.datagrams.map(({ to }) => to.port))).toEqual(new Set([5000]));
});

test("a stored address that stays quiet gives way to the phone's new port, but not to a replay from elsewhere", async () => {
  const before = await behindNat({ srtp: keysFor("AES_CM_128_HMAC_SHA1_80") });
  const old = before.packet(HASH, EVENTS.payloadType);
  const room = new VirtualRoom();
  const ann = await resume(room, before);
  await room.run(1100);

  ann.deliver(old, { address: "203.0.113.9", port: 4000 });
  ann.endpoint = { ...ann.endpoint, port: 6000 };
  ann.sending = true;
  await room.run(400);

  expect(ann.digits).toBe("");
  expect(ann.datagrams.findLast(({ channel }) => channel === "rtp")!.to).toEqual(ann.endpoint);
  expect(ann.checkpoint?.rtp?.source).toEqual(ann.endpoint);
});

test("a key press from before the restart cannot be replayed once the phone is heard", async () => {
  const before = await behindNat({ srtp: keysFor("AEAD_AES_128_GCM") });
  const old = before.packet(HASH, EVENTS.payloadType);
  before.sequence += 500;
  const ann = await resume(new VirtualRoom(), before);

  ann.deliver(ann.speak());
  ann.deliver(old);
  expect(ann.digits).toBe("");
  ann.deliver(ann.packet(HASH, EVENTS.payloadType));
  expect(ann.digits).toBe("#");
});

test("a phone whose rollover counter has run on since it was stored is still heard", async () => {
  const before = await behindNat({ srtp: keysFor("AES_CM_128_HMAC_SHA1_80") });
  for (let leap = 0; leap < 12; leap++) {
    before.sequence = (before.sequence + 20_000) & 0xffff;
    before.speak();
  }
  const ann = await resume(new VirtualRoom(), before);

  ann.deliver(ann.packet(HASH, EVENTS.payloadType));

  expect(ann.digits).toBe("#");
});

test.each(["mix", "relay"] as const)("no restart of a %s room uses an SSRC again under one key", async (mode) => {
  let room = new VirtualRoom(mode);
  let ann = await room.join(PCMU, tone(400));
  let bo = await room.join(PCMU, silence, { srtp: keysFor("AES_CM_128_HMAC_SHA1_80") });
  const used: number[] = [];
  for (let run = 0; run < 3; run++) {
    ann.sending = true;
    await room.run(500);
    expect([bo.hears(400) > 4000, bo.rejected]).toEqual([true, 0]);
    room.leave(bo);
    used.push(...new Set(bo.datagrams.map(({ bytes }) => bytes.readUInt32BE(isRtcp(bytes) ? 4 : 8))));
    room = new VirtualRoom(mode);
    ann = await resume(room, ann);
    bo = await resume(room, bo);
  }

  expect(new Set(used).size).toBe(used.length);
});

test("a real stream is restored on its port once that is let go, and sends to the stored address", async () => {
  const ports = { first: 9440, last: 9443 };
  const earlier = await testMixer({ ports }).mixer.openRoom("mix").openStream("audio", ignored);
  const room = testMixer({ ports }).mixer.openRoom("mix");
  const phone = await boundSocket();
  const arrived = once(phone, "message");
  const rtp = { source: { address: "127.0.0.1", port: phone.address().port }, declared: PRIVATE };
  const snapshot = { port: earlier.port, resumption: { rollover: 0, rtp } };

  const restoring = room.restoreStream("audio", snapshot, ignored, "party");
  await expect(room.restoreStream("audio", snapshot, ignored, "other")).rejects.toThrow("is in use");
  expect((await room.openStream("audio", ignored)).port).toBe(9442);
  earlier.close();
  (await restoring).configure(settingsFor(PCMU, PRIVATE.address, PRIVATE.port));

  expect((await arrived)[1]).toMatchObject({ port: earlier.port });
});
