import { execFileSync } from "node:child_process";
import { Application, createDecoder, createEncoder } from "libopus-wasm";
import { describe, expect, test } from "vitest";
import { A_LAW, MU_LAW } from "../../mixer/codecs/g711.ts";
import { G722, G722Decoder, G722Encoder } from "../../mixer/codecs/g722.ts";
import { hasRedundancy, joinFrames, packetActivity, packetMs } from "../../mixer/codecs/opus-packet.ts";
import { Downsampler, Upsampler } from "../../mixer/codecs/resample.ts";
import { needs } from "../support/programs.ts";
import { amplitude, noise, render, silence, tone, vowel } from "./sound.ts";

function ffmpeg(input: Uint8Array | Int16Array, from: string, to: string): Buffer {
  const args = `-v error ${from} -i - ${to} -`.split(" ");
  return execFileSync("ffmpeg", args, { input: Buffer.from(input.buffer, input.byteOffset, input.byteLength) });
}

const samplesOf = (bytes: Buffer) => new Int16Array(Uint8Array.from(bytes).buffer);

describe.runIf(needs("ffmpeg"))("against ffmpeg", () => {
  const laws = [["mulaw", MU_LAW] as const, ["alaw", A_LAW] as const];
  const codes = Uint8Array.from({ length: 256 }, (_, code) => code);

  test.each(laws)("every %s code expands to the same sample", (name, law) => {
    expect(Int16Array.from(codes, (code) => law.expand(code))).toEqual(
      samplesOf(ffmpeg(codes, `-f ${name} -ar 8000`, "-f s16le")),
    );
  });

  const hiss = noise(32_000);
  const sweep = (i: number) => 30_000 * Math.sin((Math.PI * i * i) / 32_000);
  const signal = Int16Array.from(
    [vowel(120), silence, sweep, hiss, noise(40)].flatMap((sound) => [...render(sound, 16_000)]),
  );

  test("G.722 encodes to the same bytes", () => {
    expect(Buffer.from(new G722Encoder().encode(signal)).equals(ffmpeg(signal, "-f s16le -ar 16000", "-f g722"))).toBe(
      true,
    );
  });

  test("G.722 decodes to the same samples", () => {
    const coded = ffmpeg(signal, "-f s16le -ar 16000", "-f g722");

    expect(Buffer.from(new G722Decoder().decode(coded).buffer).equals(ffmpeg(coded, "-f g722", "-f s16le"))).toBe(true);
  });
});

test.each([MU_LAW, A_LAW])("G.711 keeps every sample to within half a step", (law) => {
  const everySample = Array.from({ length: 65_536 }, (_, i) => i - 32_768);
  const error = (sample: number) => Math.abs(law.expand(law.compress(sample)) - sample);

  expect(everySample.filter((sample) => error(sample) > 8 + Math.abs(sample) / 32)).toEqual([]);
});

describe("G.722", () => {
  test("a copied encoder goes on exactly as its original does", () => {
    const original = new G722Encoder();
    original.encode(render(vowel(150), 330));
    const copy = original.copy();
    const next = render(vowel(150), 320, 330);

    expect(copy.encode(next)).toEqual(original.encode(next));
  });

  test("speech can be told from a quiet room without decoding", () => {
    const activity = (sound: typeof silence) =>
      G722.activity(new G722Encoder().encode(render(sound, 3200)).subarray(-160));

    expect([silence, noise(30), noise(300), vowel(120)].map(activity)).toEqual(["quiet", "quiet", "active", "active"]);
  });
});

describe("resampling", () => {
  test.each([300, 1000, 3400])("%i Hz keeps its level on the way up and leaves no image", (hertz) => {
    const output = new Upsampler().process(render(tone(2 * hertz, 20_000), 4000)).subarray(100);

    expect(amplitude(output, hertz) / 20_000).toBeCloseTo(1, 2);
    expect(amplitude(output, 8000 - hertz)).toBeLessThan(20);
  });

  test.each([300, 1000, 3400])("%i Hz keeps its level on the way down, and its mirror is stopped", (hertz) => {
    const down = (input: number) => new Downsampler().process(render(tone(input, 20_000), 8000)).subarray(100);

    expect(amplitude(down(hertz), hertz, 8000) / 20_000).toBeCloseTo(1, 2);
    expect(amplitude(down(8000 - hertz), hertz, 8000)).toBeLessThan(20);
  });

  test.each([Upsampler, Downsampler])("the size of the blocks makes no difference", (Resampler) => {
    const input = render(noise(9000), 1000);
    const resampler = new Resampler();
    const cuts = [0, 80, 82, 400, 410, 1000];

    const pieces = cuts.slice(1).flatMap((end, i) => [...resampler.process(input.subarray(cuts[i], end))]);

    expect(pieces).toEqual([...new Resampler().process(input)]);
  });
});

describe("Opus framing", () => {
  const mono = { sampleRate: 16000, channels: 1 } as const;
  const silk = { ...mono, application: Application.Voip, bitrate: 24_000 };
  const celt = { ...mono, application: Application.RestrictedLowDelay };

  async function encoded(options: Parameters<typeof createEncoder>[0], sound: typeof silence, ms: number) {
    const encoder = await createEncoder({ ...options, frameSize: 16 * ms });
    const packets = Array.from({ length: 6 }, (_, i) => encoder.encode(render(sound, 16 * ms, 16 * ms * i)));
    encoder.free();
    return packets;
  }

  test.each([10, 20, 40, 60])("a packet of %i ms shows its length and whether it is speech", async (ms) => {
    const last = async (options: typeof celt | typeof silk, sound: typeof silence) =>
      (await encoded(options, sound, ms)).at(-1)!;
    const packets = [
      await last(silk, vowel(130)),
      await last(silk, noise(20)),
      await last(celt, noise(20)),
      await last(celt, silence),
    ];

    expect(packets.map(packetMs)).toEqual([ms, ms, ms, ms]);
    expect(packets.map(packetActivity)).toEqual(["active", "quiet", "unknown", "silent"]);
  });

  test("redundancy shows only where the sender added it", async () => {
    const withFec = await encoded({ ...silk, fec: true, packetLossPercent: 10 }, vowel(130), 20);

    expect(withFec.slice(2).every(hasRedundancy)).toBe(true);
    expect((await encoded(silk, vowel(130), 20)).some(hasRedundancy)).toBe(false);
  });

  test.each([silk, { ...celt, bitrate: 250_000 }])("joined frames decode as they do apart", async (options) => {
    const packets = (await encoded(options, vowel(130), 10)).slice(0, 3);
    const [apart, together] = [await createDecoder(mono), await createDecoder(mono)];

    expect([...together.decode(joinFrames(packets))]).toEqual(packets.flatMap((packet) => [...apart.decode(packet)]));
  });
});
