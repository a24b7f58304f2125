import { Application, createEncoder } from "libopus-wasm";
import { describe, expect, test } from "vitest";
import { MIXED_FORMATS } from "../../mixer/index.ts";
import { isRtcp, timestampDistance } from "../../mixer/rtp/packet.ts";
import { G722, OPUS, PCMA, PCMU } from "./formats.ts";
import { amplitude, dropouts, noise, peak, residue, rms, silence, tone } from "./sound.ts";
import { VirtualRoom } from "./virtual-room.ts";

const differences = (values: number[]) =>
  new Set(values.slice(1).map((value, i) => timestampDistance(value, values[i]!)));

describe("who hears whom", () => {
  test.each(MIXED_FORMATS)(
    "a $name talker is heard in every codec at the same level, but not by itself",
    async (format) => {
      const room = new VirtualRoom();
      const talker = await room.join(format, tone(500));
      const listeners = [];
      for (const other of MIXED_FORMATS) listeners.push(await room.join(other, silence));

      await room.run(1000);

      // GSM takes a little off a pure tone each time that it is coded.
      const precision = format.name === "GSM" ? 0.4 : 0.6;
      for (const listener of listeners) expect(listener.hears(500) / 6000).toBeCloseTo(1, precision);
      expect(peak(talker.recording)).toBeLessThan(30);
    },
  );

  test("three talkers in three codecs each hear the other two", async () => {
    const room = new VirtualRoom();
    const phones = [
      await room.join(OPUS, tone(400)),
      await room.join(G722, tone(700)),
      await room.join(PCMA, tone(1100)),
    ];

    await room.run(1000);

    expect(phones.map((phone) => [400, 700, 1100].filter((hertz) => phone.hears(hertz) > 300))).toEqual([
      [700, 1100],
      [400, 1100],
      [400, 700],
    ]);
  });

  test("wideband sound reaches wideband callers, and does not fold down for narrowband ones", async () => {
    const room = new VirtualRoom();
    await room.join(G722, tone(6000));
    const [wide, narrow] = [await room.join(OPUS, silence), await room.join(PCMU, silence)];

    await room.run(1000);

    expect(wide.hears(6000)).toBeGreaterThan(4000);
    expect(narrow.hears(2000)).toBeLessThan(20);
  });

  test("only the three loudest are mixed, and a fourth gets in when one stops", async () => {
    const room = new VirtualRoom();
    await room.join(PCMU, tone(300, 1000));
    const loudest = await room.join(PCMU, tone(600, 6000));
    await room.join(PCMU, tone(1000, 5000));
    await room.join(PCMU, tone(1500, 4000));
    const listener = await room.join(PCMU, silence);
    const heard = () => [300, 600, 1000, 1500].filter((hertz) => listener.hears(hertz) > 200);

    await room.run(1000);
    expect(heard()).toEqual([600, 1000, 1500]);
    loudest.sound = silence;
    await room.run(1000);
    expect(heard()).toEqual([300, 1000, 1500]);
  });

  test("a talker who leaves is heard no more, and the others go on", async () => {
    const room = new VirtualRoom();
    const [ann] = [await room.join(OPUS, tone(400)), await room.join(OPUS, tone(900))];
    const listener = await room.join(OPUS, silence);
    await room.run(500);

    room.leave(ann);
    await room.run(500);

    expect([400, 900].filter((hertz) => listener.hears(hertz) > 200)).toEqual([900]);
  });

  test("three talkers at full scale are turned down, not clipped", async () => {
    const room = new VirtualRoom();
    const listener = await room.join(PCMU, silence);
    for (const hertz of [400, 700, 1300]) await room.join(PCMU, tone(hertz, 30_000));

    await room.run(1000);

    expect(peak(listener.recording)).toBeLessThan(30_000);
    for (const hertz of [400, 700, 1300]) expect(listener.hears(hertz)).toBeGreaterThan(8000);
    // Clipping would put sums and differences of the tones at these frequencies.
    for (const hertz of [100, 1000, 1600, 2400]) expect(listener.hears(hertz)).toBeLessThan(150);
  });

  test("a caller may change codec between packets", async () => {
    const room = new VirtualRoom();
    const ann = await room.join(PCMU, tone(400), { receiveFormats: [PCMU, OPUS] });
    const listener = await room.join(PCMU, silence);
    const second = await new VirtualRoom().join(OPUS, tone(900));
    await room.run(500);

    ann.sending = false;
    second.ssrc = ann.ssrc;
    for (let ms = 0; ms < 600; ms += 20) room.after(ms, () => ann.deliver(second.speak()));
    await room.run(600);

    expect(listener.hears(900)).toBeGreaterThan(4500);
  });
});

describe("the cost of a room", () => {
  test.each([OPUS, PCMU, G722])(
    "in $name, quiet callers share one encode and are all but never decoded",
    async (format) => {
      const room = new VirtualRoom();
      for (const hertz of [400, 700, 1100]) await room.join(format, tone(hertz));
      for (let i = 0; i < 12; i++) await room.join(format, noise(20, i));
      await room.run(1000);

      const { decodes, encodes } = await room.workInASecond();

      expect(encodes).toBe(4 * 50);
      expect(decodes).toBeLessThanOrEqual(3 * 50 + 12 * 2);
    },
  );

  test("a silent room encodes nothing, and still sends", async () => {
    const room = new VirtualRoom();
    const phones = [await room.join(OPUS, silence), await room.join(PCMU, silence)];
    await room.run(1000);
    const sent = phones.map(({ packets }) => packets.length);

    expect((await room.workInASecond()).encodes).toBe(0);
    expect(phones.map(({ packets }) => packets.length - 50)).toEqual(sent);
  });

  test("a talker goes back to the shared encode after falling silent", async () => {
    const room = new VirtualRoom();
    await room.join(OPUS, tone(400));
    const bo = await room.join(OPUS, tone(900));
    const cy = await room.join(OPUS, silence);
    await room.run(500);

    bo.sound = silence;
    await room.run(2500);

    expect(bo.packets.at(-1)!.payload).toEqual(cy.packets.at(-1)!.payload);
  });
});

describe("the start of speech", () => {
  test.each(MIXED_FORMATS)("a $name burst after a long silence arrives whole", async (format) => {
    const room = new VirtualRoom();
    const background = noise(20);
    const burst = tone(500);
    const start = 2 * 16_000 + 100;
    await room.join(format, (i) => background(i) + (i >= start && i < start + 1600 ? burst(i) : 0));
    const listener = await room.join(PCMU, silence);

    await room.run(2500);

    const energy = listener.recording.reduce((sum, sample) => sum + sample * sample, 0);
    expect(energy / (1600 * (6000 ** 2 / 2))).toBeGreaterThan(0.85);
  });

  test("a CELT caller, whose packets carry no speech flag, is heard at once in a crowd", async () => {
    const room = new VirtualRoom();
    const celt = await createEncoder({ sampleRate: 16000, channels: 1, application: Application.RestrictedLowDelay });
    const ann = await room.join(OPUS, noise(20));
    ann.encoder = celt;
    const listener = await room.join(PCMU, silence);
    for (let i = 0; i < 40; i++) await room.join(PCMU);

    expect((await room.workInASecond()).decodes).toBeLessThan(25);
    ann.sound = tone(500);
    await room.run(160);

    expect(listener.hears(500, 40)).toBeGreaterThan(4000);
    celt.free();
  });

  test.each(MIXED_FORMATS)("moving to a private $name encoder and back does not click", async (format) => {
    const room = new VirtualRoom();
    await room.join(G722, tone(430));
    const bo = await room.join(format, silence);
    await room.join(format, silence);
    await room.run(1000);
    bo.recording.length = 0;

    bo.sound = tone(900);
    await room.run(200);
    bo.sound = silence;
    await room.run(2500);

    expect(dropouts(bo.recording, 3000)).toBe(0);
    expect(peak(residue(bo.recording, 430))).toBeLessThan(400);
    expect(amplitude(bo.recording.slice(0, 4000), 900)).toBeLessThan(50);
  });
});

describe("what we send", () => {
  const cases = [OPUS, G722, PCMU].flatMap((format) =>
    [10, 20, 30, 40, 60].map((ms) => [format.name, ms, format] as const),
  );

  test.each(cases)("%s goes out evenly every %i ms", async (_, packetTime, format) => {
    const room = new VirtualRoom();
    await room.join(PCMU, tone(500));
    const bo = await room.join(format, silence, { packetTime });
    await room.run(430);
    bo.sound = tone(900);
    await room.run(1000);

    const times = bo.datagrams.filter(({ bytes }) => !isRtcp(bytes)).map(({ at }) => at);
    expect(differences(times)).toEqual(new Set([packetTime]));
    expect(differences(bo.packets.map((p) => p.timestamp))).toEqual(new Set([(packetTime * format.clockRate) / 1000]));
    expect(differences(bo.packets.map((p) => p.sequence))).toEqual(new Set([1]));
    expect(bo.recording).toHaveLength(bo.packets.length * packetTime * 16);
    expect(bo.hears(500)).toBeGreaterThan(4500);
  });

  test("each caller gets its own payload type, and Opus keeps to a receiver's bitrate", async () => {
    const room = new VirtualRoom();
    await room.join(G722, noise(8000));
    const frugal = await room.join({ ...OPUS, payloadType: 96, parameters: "maxaveragebitrate=13000" }, silence);

    await room.run(2000);

    expect(new Set(frugal.packets.map(({ payloadType }) => payloadType))).toEqual(new Set([96]));
    expect(frugal.packets.reduce((bits, { payload }) => bits + 8 * payload.length, 0) / 2).toBeLessThan(13_000);
  });

  test("a held caller gets no media and is not heard, and both return within 200 ms", async () => {
    const room = new VirtualRoom();
    const [ann, bo] = [await room.join(OPUS, tone(400)), await room.join(PCMU, tone(900))];
    await room.run(500);

    ann.reconfigure({ send: false, receive: false });
    const before = ann.packets.length;
    await room.run(3000);
    expect(ann.packets).toHaveLength(before);
    expect(rms(bo.last(400))).toBeLessThan(10);

    ann.reconfigure({ send: true, receive: true });
    await room.run(200);
    expect(ann.hears(900, 80)).toBeGreaterThan(4000);
    expect(bo.hears(400, 80)).toBeGreaterThan(4000);
    const [last, first] = [ann.packets[before - 1]!, ann.packets[before]!];
    expect(first).toMatchObject({ marker: true, sequence: last.sequence + 1, ssrc: last.ssrc });
    expect(Math.abs(timestampDistance(first.timestamp, last.timestamp) / 48 - 3020)).toBeLessThanOrEqual(10);
  });

  test.each([0, 10, 20])("a talker who starts to listen %i ms into a packet hears none of itself", async (ms) => {
    const room = new VirtualRoom();
    const ann = await room.join(PCMU, tone(400), { send: false, packetTime: 30 });
    await room.join(PCMU, silence, { packetTime: 30 });
    await room.run(500 + ms);

    ann.reconfigure({ send: true });
    await room.run(200);

    expect(ann.packets).not.toEqual([]);
    expect(peak(ann.recording)).toBe(0);
  });

  test("a session refresh does not disturb the audio", async () => {
    const room = new VirtualRoom();
    const [ann, bo] = [await room.join(PCMU, tone(400)), await room.join(PCMU, tone(900))];
    await room.run(500);

    ann.reconfigure(structuredClone(ann.settings));
    await room.run(500);

    expect(dropouts(ann.last(800), 3000) + dropouts(bo.last(800), 3000)).toBe(0);
    expect(differences(ann.packets.map((p) => p.timestamp))).toEqual(new Set([160]));
  });
});
