import { execFileSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { meanSquare, SILENCE_POWER } from "../../mixer/codecs/codec.ts";
import { GSM, GsmDecoder, GsmEncoder } from "../../mixer/codecs/gsm.ts";
import { needs } from "../support/programs.ts";
import { seeded } from "../support/virtual/network.ts";
import { amplitude, noise, render, silence, tone, vowel } from "./sound.ts";

const FORMAT = { payloadType: 3, name: "GSM", clockRate: 8000 };

const bytesOf = (data: Uint8Array | Int16Array) => Buffer.from(data.buffer, data.byteOffset, data.byteLength);

function ffmpeg(input: Uint8Array | Int16Array, from: string, to: string): Buffer {
  return execFileSync("ffmpeg", `-v error ${from} -i - ${to} -`.split(" "), { input: bytesOf(input) });
}

describe.runIf(needs("ffmpeg"))("against ffmpeg's libgsm", () => {
  const sweep = (i: number) => 32_000 * Math.sin((Math.PI * i * i) / 32_000);
  const square = (half: number) => (i: number) => (Math.floor(i / half) % 2 === 0 ? 32_767 : -32_768);
  const clicks = (i: number) => (i % 331 === 0 ? 32_767 : 0);
  const hisses = [32_000, 4000, 500, 40, 8].map((level) => noise(level));
  const sounds = [silence, vowel(120), sweep, ...hisses, square(1), square(37), square(4000), clicks, silence];
  const signal = Int16Array.from(sounds.flatMap((sound) => [...render(sound, 16_000)]));
  const encoded = () => ffmpeg(signal, "-f s16le -ar 8000", "-c:a libgsm -f gsm");
  const decodesAlike = (coded: Uint8Array) =>
    bytesOf(new GsmDecoder().decode(coded)!).equals(ffmpeg(coded, "-f gsm -c:a libgsm", "-f s16le"));

  test("speech, noise and sound at full scale encode to the same bytes", () => {
    expect(bytesOf(new GsmEncoder().encode(signal)).equals(encoded())).toBe(true);
  });

  test("they decode to the same samples", () => {
    expect(decodesAlike(encoded())).toBe(true);
  });

  test("so do frames of random bits", () => {
    const random = seeded(610);
    const byte = (at: number) => (at % 33 === 0 ? 0xd0 + 16 * random() : 256 * random());

    expect(decodesAlike(Uint8Array.from({ length: 33 * 2000 }, (_, at) => byte(at)))).toBe(true);
  });
});

test("a tone comes through at its level", () => {
  const heard = GSM.decoder().decode(GSM.encoder(FORMAT).encode(render(tone(440, 8000), 9600))!)!;

  expect(amplitude(heard.subarray(1600), 440) / 8000).toBeCloseTo(1, 1);
});

test("a copied encoder goes on exactly as its original does", () => {
  const original = GSM.encoder(FORMAT);
  original.encode(render(vowel(150), 640));
  const copy = original.copy!();
  const next = render(vowel(150), 640, 640);

  expect(copy.encode(next)).toEqual(original.encode(next));
});

test("speech can be told from a quiet room without decoding", () => {
  const activity = (sound: typeof silence) =>
    GSM.activity(GSM.encoder(FORMAT).encode(render(sound, 3200))!.subarray(-33));

  expect([silence, noise(30), noise(600), vowel(120)].map(activity)).toEqual(["quiet", "quiet", "active", "active"]);
});

test("the frame that an encoder settles on after speech stays silent when it is repeated", () => {
  const [encoder, decoder] = [GSM.encoder(FORMAT), GSM.decoder()];
  decoder.decode(encoder.encode(render(vowel(120), 3200))!);
  const settling = encoder.encode(render(silence, 6400))!;
  decoder.decode(settling);

  const powers = Array.from({ length: 200 }, () => meanSquare(decoder.decode(settling.subarray(-33))!));

  expect(Math.max(...powers)).toBeLessThan(SILENCE_POWER);
});

test("a payload that is empty, cut short or without its signature has no length and is not decoded", () => {
  const good = new GsmEncoder().encode(render(vowel(120), 320));
  const bad = [good.subarray(0, 0), good.subarray(0, 65), good.with(33, 0)];

  expect([good, ...bad].map((payload) => GSM.duration(payload))).toEqual([640, 0, 0, 0]);
  expect(bad.map((payload) => GSM.decoder().decode(payload))).toEqual([undefined, undefined, undefined]);
});
