import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { MIX_RATE } from "../../mixer/codecs/codec.ts";
import { SOUNDS } from "../../mixer/index.ts";
import { loadSounds } from "../../mixer/sounds/library.ts";
import { readWav } from "../../mixer/sounds/wav.ts";
import { PCMA, PCMU } from "./formats.ts";
import { catalogue } from "./handset.ts";
import { scratchFolder } from "./scratch-folder.ts";
import { amplitude, peak, render, rms, tone } from "./sound.ts";

function chunk(id: string, body: Buffer): Buffer {
  const header = Buffer.from(`${id}....`);
  header.writeUInt32LE(body.length, 4);
  return Buffer.concat([header, body, Buffer.alloc(body.length % 2)]);
}

/** A fifth of a second of a tone at a quarter of full scale. */
function wav({
  code = 1,
  bits = 16,
  rate = 16_000,
  channels = 1,
  extensible = false,
  hertz = 500,
  data = undefined as Uint8Array | undefined,
} = {}) {
  const width = Math.ceil(bits / 8);
  const samples = Buffer.alloc((rate / 5) * channels * width);
  for (let at = 0; data === undefined && at < samples.length; at += width) {
    const value = Math.sin((2 * Math.PI * hertz * Math.floor(at / width / channels)) / rate) / 4;
    if (code === 3 && width === 4) samples.writeFloatLE(value, at);
    else if (code === 3) samples.writeDoubleLE(value, at);
    else if (width === 1) samples.writeUInt8(128 + Math.round(128 * value), at);
    else samples.writeIntLE(Math.round(value * 2 ** (8 * width - 1)), at, width);
  }
  const format = Buffer.alloc(extensible ? 40 : 16);
  format.writeUInt16LE(extensible ? 0xfffe : code, 0);
  format.writeUInt16LE(channels, 2);
  format.writeUInt32LE(rate, 4);
  format.writeUInt16LE(bits, 14);
  if (extensible) format.writeUInt16LE(code, 24);
  const chunks = [chunk("JUNK", Buffer.alloc(3)), chunk("fmt ", format), chunk("data", Buffer.from(data ?? samples))];
  return chunk("RIFF", Buffer.concat([Buffer.from("WAVE"), ...chunks]));
}

const companded = (format: typeof PCMU) =>
  catalogue(format)!
    .encoder(format)
    .encode(render(tone(500, 8192), 3200));

test.each([
  ["16 bits at 8 kHz", { rate: 8000 }],
  ["8 bits at 11.025 kHz", { bits: 8, rate: 11_025 }],
  ["stereo at 44.1 kHz", { rate: 44_100, channels: 2 }],
  ["20 bits", { bits: 20 }],
  ["extensible 24 bits at 96 kHz", { bits: 24, rate: 96_000, extensible: true }],
  ["32 bits in six channels", { bits: 32, channels: 6 }],
  ["float at 48 kHz", { code: 3, bits: 32, rate: 48_000 }],
  ["extensible float", { code: 3, bits: 32, extensible: true }],
  ["double", { code: 3, bits: 64 }],
  ["µ-law", { code: 7, bits: 8, rate: 8000, data: companded(PCMU) }],
  ["A-law", { code: 6, bits: 8, rate: 8000, data: companded(PCMA) }],
])("a WAV file in %s keeps its pitch, level and length", (_, layout) => {
  const samples = readWav(wav(layout));

  expect(Math.abs(samples.length - MIX_RATE / 5)).toBeLessThan(3);
  expect(amplitude(samples, 500) / 8192).toBeCloseTo(1, 1);
  expect((rms(samples) * Math.SQRT2) / 8192).toBeCloseTo(1, 1);
});

test("what lies above the mix's band is removed and not folded back", () => {
  expect(peak(readWav(wav({ rate: 48_000, hertz: 10_000 })).subarray(200, -200))).toBeLessThan(20);
});

test("a file written to a pipe, which states no lengths, is read to its end", () => {
  const bytes = wav();
  bytes.writeUInt32LE(0xffffffff, 4);
  bytes.writeUInt32LE(0xffffffff, bytes.indexOf("data") + 4);

  expect(readWav(bytes)).toEqual(readWav(wav()));
});

test("a file with no samples is a sound of no length", () => {
  expect(readWav(wav({ rate: 44_100, data: new Uint8Array() }))).toHaveLength(0);
});

test("every built-in sound is short, audible and clear of clipping", () => {
  const { samples } = loadSounds(undefined);

  expect([...samples.keys()]).toEqual(SOUNDS);
  for (const sound of samples.values()) {
    expect(sound.length).toBeLessThan(5 * MIX_RATE);
    expect(rms(sound)).toBeGreaterThan(1000);
    expect(peak(sound)).toBeLessThan(16_000);
  }
});

test("a file replaces the sound of its name in any case, and a misspelt one is named", () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, "Enter-PIN.WAV"), wav());
  writeFileSync(join(folder, "good_bye.wav"), wav());
  for (const other of ["._join.wav", "notes.txt"]) writeFileSync(join(folder, other), "text");

  const { samples, unused } = loadSounds(folder);

  expect(samples.get("enter-pin")).toEqual(readWav(wav()));
  expect(samples.get("goodbye")).toEqual(loadSounds(undefined).samples.get("goodbye"));
  expect(unused).toEqual([join(folder, "good_bye.wav")]);
});

test.each([
  ["it is empty", Buffer.alloc(0)],
  ["it is not a WAV file", Buffer.from("ID3 and then an MP3 under another name")],
  ["it is damaged", wav().subarray(0, 30)],
  ["its encoding (format 17, 4 bits) is not", wav({ code: 17, bits: 4 })],
  ["its sample rate is 0 Hz", wav({ rate: 0 })],
  ["it is longer than 60 seconds", wav({ bits: 8, rate: 8000, data: new Uint8Array(61 * 8000) })],
])("a file is refused by name when %s", (cause, bytes) => {
  const path = join(scratchFolder(), "join.wav");
  writeFileSync(path, bytes);

  expect(() => loadSounds(join(path, ".."))).toThrow(`Cannot use the prompt ${path}: ${cause}`);
});

test("a folder that is missing, or a folder in place of a file, is refused", () => {
  const folder = scratchFolder();
  mkdirSync(join(folder, "join.wav"));

  expect(() => loadSounds(join(folder, "none"))).toThrow("Cannot read the prompts folder");
  expect(() => loadSounds(folder)).toThrow("join.wav: it is not a file");
});
