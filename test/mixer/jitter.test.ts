import { describe, expect, test } from "vitest";
import type { PayloadFormat } from "../../mixer/index.ts";
import { Pacer } from "../../mixer/process/pacer.ts";
import { G722, keysFor, OPUS, PCMU } from "./formats.ts";
import { amplitude, dropouts, peak, residue, rms, seeded, silence, tone, vowel } from "./sound.ts";
import { type JoinOptions, type Phone, VirtualRoom } from "./virtual-room.ts";

async function call(format: PayloadFormat = PCMU, options: JoinOptions = {}) {
  const room = new VirtualRoom();
  const ann = await room.join(format, tone(430), options);
  const bo = await room.join(G722, silence);
  await room.run(500);

  /** Milliseconds from Ann's first packet of a new note until the packet that brings it to Bo. */
  async function delay(): Promise<number> {
    const hertz = bo.hears(1200, 20) > 3000 ? 430 : 1200;
    ann.sound = tone(hertz);
    for (const { sequence } = ann; ann.sequence === sequence;) await room.run(1);
    const started = room.now;
    while (bo.hears(hertz, 10) < 3000 && room.now - started < 2000) await room.run(1);
    return room.now - started;
  }
  return { room, ann, bo, delay };
}

describe("the jitter buffer", () => {
  test.each([PCMU, OPUS])("adds little delay to $name on a clean network", async (format) => {
    const { delay } = await call(format);

    expect(await delay()).toBeLessThanOrEqual(60);
  });

  test("plays reordered and duplicated packets once, in order", async () => {
    const { room, ann, bo } = await call();
    const random = seeded(1);
    ann.network = () => (random() < 0.2 ? [80 * random(), 80 * random()] : [80 * random()]);

    await room.run(8000);

    expect(dropouts(bo.last(6000), 3000)).toBe(0);
    expect(residue(bo.last(6000), 430).filter((sample) => Math.abs(sample) > 600)).toEqual([]);
  });

  test("grows with jitter and shrinks when it has passed, even with no pause to hide that in", async () => {
    const { room, ann, bo, delay } = await call();
    const random = seeded(2);
    ann.network = () => [150 * random()];
    await room.run(3000);
    ann.network = () => [0];
    await room.run(200);
    expect(await delay()).toBeGreaterThan(140);

    await room.run(8000);

    expect(dropouts(bo.last(7500), 3000)).toBe(0);
    expect(await delay()).toBeLessThanOrEqual(80);
  });

  test("does not keep the delay of a stall", async () => {
    const { room, ann, delay } = await call();
    const releasedAt = room.now + 1500;
    ann.network = () => [Math.max(0, releasedAt - room.now)];

    await room.run(1600);
    expect(await delay()).toBeLessThan(400);
    await room.run(7000);
    expect(await delay()).toBeLessThanOrEqual(80);
  });

  test.each([0.995, 1.005])("follows a sender whose clock runs at %f of ours", async (speed) => {
    const { room, ann, bo, delay } = await call();
    ann.speed = speed;

    await room.run(30_000);

    expect(dropouts(bo.last(30_000), 3000)).toBe(0);
    expect(await delay()).toBeLessThanOrEqual(100);
  });

  test("keeps the length of a pause in which nothing is sent", async () => {
    const { room, ann, bo } = await call();
    ann.sending = false;
    ann.timestamp += 8 * 1000;
    await room.run(1000);
    expect(rms(bo.last(800))).toBeLessThan(10);

    ann.sending = true;
    await room.run(300);

    expect(dropouts(bo.last(1400), 500) * 5).toBeGreaterThan(930);
    expect(dropouts(bo.last(240), 3000)).toBe(0);
  });

  test.each([PCMU, G722, OPUS])("follows $name through changes of packet time at the same pitch", async (format) => {
    const { room, ann, bo } = await call(format);

    for (const packetTime of [10, 40, 20, 30, 10, 30, 40]) {
      ann.packetTime = packetTime;
      await room.run(700);
      expect(bo.hears(430, 500)).toBeGreaterThan(5000);
      expect(dropouts(bo.last(500), 3000)).toBe(0);
    }
  });
});

describe("loss", () => {
  test.each([PCMU, G722, OPUS])("5% of $name packets lost leaves no holes", async (format) => {
    const { room, ann, bo, delay } = await call(format);
    ann.sound = vowel(140);
    await room.run(200);
    let count = 0;
    ann.network = () => (++count % 20 === 0 ? [] : [0]);

    await room.run(4000);

    expect(dropouts(bo.last(4000), 200)).toBe(0);
    expect(await delay()).toBeLessThanOrEqual(80);
  });

  test("a concealed G.711 packet does not click", async () => {
    const { room, ann, bo } = await call();
    let count = 0;
    ann.network = () => (++count % 7 === 0 ? [] : [0]);

    await room.run(2000);

    expect(peak(residue(bo.last(2000), 430))).toBeLessThan(400);
  });

  test("a lost Opus packet is rebuilt from the next, where concealment could only guess", async () => {
    async function heardOfLostNote(parameters: string) {
      const { room, ann, bo } = await call({ ...OPUS, parameters });
      const notes = [430, 250, 640, 330, 900];
      let packets = 0;
      ann.encoder = { encode: ((encoder) => (samples) => (packets++, encoder.encode(samples)))(ann.encoder!) };
      ann.sound = (i) => tone(packets === 40 ? 1500 : notes[packets % 5]!)(i);
      ann.network = () => (packets === 41 ? [] : [0]);
      await room.run(1000);
      const recent = bo.last(400);
      return Math.max(...Array.from({ length: 38 }, (_, i) => amplitude(recent.slice(160 * i, 160 * i + 320), 1500)));
    }

    expect(await heardOfLostNote("useinbandfec=1")).toBeGreaterThan(2 * (await heardOfLostNote("")));
  });

  test.each([PCMU, OPUS])("a $name caller who vanishes fades to silence", async (format) => {
    const { room, ann, bo } = await call(format);

    ann.sending = false;
    await room.run(400);

    expect(rms(bo.last(200))).toBeLessThan(10);
  });
});

const JUMPS: Record<string, (phone: Phone) => void> = {
  "changes SSRC": (phone) => Object.assign(phone, { ssrc: 77, sequence: 9, timestamp: 5 }),
  "jumps its sequence forward": (phone) => (phone.sequence += 20_000),
  "jumps its sequence back": (phone) => (phone.sequence -= 900),
  "jumps its timestamp far forward": (phone) => (phone.timestamp += 2 ** 30),
  "jumps its timestamp a little forward": (phone) => (phone.timestamp += 2000),
  "jumps its timestamp back": (phone) => (phone.timestamp -= 2000),
  "jumps both forward": (phone) => ((phone.sequence += 5000), (phone.timestamp += 2200)),
  "jumps both back": (phone) => ((phone.sequence -= 900), (phone.timestamp -= 40_000)),
};

describe.each([
  ["RTP", undefined],
  ["SRTP", keysFor("AES_CM_128_HMAC_SHA1_80")],
])("over %s, a sender", (_, srtp) => {
  test.each(Object.entries(JUMPS))("that %s is heard again within 200 ms, with no lasting delay", async (_, jump) => {
    const { room, ann, bo, delay } = await call(PCMU, { srtp });

    jump(ann);

    expect(await delay()).toBeLessThan(200);
    await room.run(500);
    expect(dropouts(bo.last(400), 3000)).toBe(0);
    expect(await delay()).toBeLessThanOrEqual(80);
  });

  test("that wraps its sequence and timestamp is heard without a break", async () => {
    const room = new VirtualRoom();
    const ann = await room.join(PCMU, undefined, { srtp });
    const bo = await room.join(G722, silence);
    Object.assign(ann, { sequence: 65_500, timestamp: 2 ** 32 - 8000, sound: tone(430), sending: true });

    await room.run(2000);

    expect(peak(residue(bo.last(1800), 430))).toBeLessThan(400);
    expect(dropouts(bo.last(1800), 3000)).toBe(0);
    expect(ann.session.statistics().packetsLost).toBe(0);
  });
});

describe("the clock", () => {
  test("timers that are always late cause no drift", () => {
    const random = seeded(3);
    const pacer = new Pacer(0);
    let ticks = 0;
    let now = 0;
    while (now < 3_600_000) ticks += pacer.due((now = pacer.nextAt + 35 * random()));

    expect(ticks).toBe(Math.floor(now / 10));
  });

  test("an early timer runs no tick, and a long stall is not made up in a burst", () => {
    const pacer = new Pacer(0);

    expect([9, 10, 5000, 5010].map((now) => pacer.due(now))).toEqual([0, 1, 1, 1]);
  });
});
