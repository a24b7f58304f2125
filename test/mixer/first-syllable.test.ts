import { Application, createEncoder } from "libopus-wasm";
import { describe, expect, onTestFinished, test } from "vitest";
import { SAMPLES_PER_MS, TICK_SAMPLES } from "../../mixer/codecs/codec.ts";
import { MIXED_FORMATS, type PayloadFormat } from "../../mixer/index.ts";
import type { MixRoom } from "../../mixer/mix/room.ts";
import { OPUS, PCMA, PCMU } from "./formats.ts";
import { catalogue } from "./handset.ts";
import { rms, silence, type Sound, tone } from "./sound.ts";
import { needsSpeech, OPENINGS, saying, SENTENCES } from "./speech.ts";
import { VirtualRoom } from "./virtual-room.ts";

/** Long enough for the room to have stopped decoding the caller, and just after it last probed them. */
const PAUSE_MS = 1100;
/** -55 dBFS: a soft consonant from a quiet talker. */
const AUDIBLE = 58;
/** From a virtual phone's first sample to the mix. */
const DELAY_MS = 20;

interface Setting {
  /** The Opus encoder of the phone, if it is not like ours. */
  readonly opus?: Parameters<typeof createEncoder>[0];
  readonly others?: () => Sound[];
  readonly bystanders?: number;
}

const dot = (a: number[], b: number[]) => a.reduce((sum, sample, i) => sum + sample * b[i]!, 0);

/** What is left of a stretch of the mix once the other voices, at whatever gain, are taken out of it. */
function without([voice, ...rest]: number[][], mix: number[]): number[] {
  if (voice === undefined) return mix;
  const less = (samples: number[]) => {
    const gain = dot(samples, voice) / (dot(voice, voice) || 1);
    return samples.map((sample, i) => sample - gain * voice[i]!);
  };
  return without(rest.map(less), less(mix));
}

/** The milliseconds of the syllable that a direct call would carry audibly, and the mix has at under half the level. */
async function cutFrom(word: keyof typeof OPENINGS, decibels: number, format: PayloadFormat, setting: Setting = {}) {
  const { file, from, to } = OPENINGS[word];
  const room = new VirtualRoom();
  for (let count = 0; count < (setting.bystanders ?? 0); count++) await room.join(PCMU, undefined, { send: false });
  const sounds = [saying(file, { atMs: PAUSE_MS, decibels }), ...(setting.others?.() ?? [])];
  const mix: number[] = [];
  const direct = sounds.map((): number[] => []);
  const phones = [];
  for (const [index, sound] of sounds.entries()) {
    const phone = await room.join(index === 0 ? format : PCMU, undefined, { send: false });
    const opus = index === 0 && setting.opus && (await createEncoder({ ...setting.opus, sampleRate: 16_000 }));
    const [encoder, decoder] = [opus || phone.encoder!, catalogue(phone.format)!.decoder()];
    onTestFinished(() => (opus && opus.free(), decoder.close?.()));
    phone.sound = sound;
    phone.encoder = {
      encode(samples) {
        const payload = encoder.encode(samples)!;
        direct[index]!.push(...decoder.decode(payload)!);
        return payload;
      },
    };
    phones.push(phone);
    await room.run(10);
  }
  (room.room as MixRoom).taps.add({ push: (tick) => mix.push(...(tick ?? new Int32Array(TICK_SAMPLES))) });
  for (const phone of phones) phone.sending = true;
  await room.run(PAUSE_MS - 200);
  const { decodes } = room.work;
  await room.run(200);
  if (sounds.length === 1) expect(room.work.decodes - decodes, "the caller is still being decoded").toBeLessThan(5);
  await room.run(to + 2 * DELAY_MS);

  const at = (samples: number[], ms: number) => samples.slice(ms * SAMPLES_PER_MS, (ms + 10) * SAMPLES_PER_MS);
  let [audible, cut] = [0, 0];
  for (let ms = PAUSE_MS + from; ms < PAUSE_MS + to; ms += 10) {
    const [said, ...others] = direct.map((samples) => at(samples, ms));
    if (rms(said!) < AUDIBLE) continue;
    audible += 10;
    if (rms(without(others, at(mix, ms + DELAY_MS))) < rms(without(others, said!)) / 2) cut += 10;
  }
  expect(audible).toBeGreaterThanOrEqual(40);
  return cut;
}

/** Every word, loudly and softly. */
async function cuts(format: PayloadFormat, setting?: Setting) {
  const found: Record<string, number> = {};
  for (const word of Object.keys(OPENINGS) as (keyof typeof OPENINGS)[]) {
    for (const decibels of [-6, -20]) {
      const cut = await cutFrom(word, decibels, format, setting);
      if (cut > 0) found[`${word} at ${decibels} dB`] = cut;
    }
  }
  return found;
}

describe.runIf(needsSpeech())("a new talker's first syllable is not cut", () => {
  test.each(MIXED_FORMATS.filter((format) => format !== PCMA))("in $name", async (format) => {
    expect(await cuts(format)).toEqual({});
  });

  test.each([
    ["at a constant rate", { application: Application.Voip, bitrate: 24_000, vbr: false }, 0],
    ["with DTX", { application: Application.Voip, bitrate: 32_000, dtx: true }, 0],
    ["that has no speech flag, in a crowd", { application: Application.RestrictedLowDelay }, 100],
  ] as const)("in Opus %s", async (_, opus, bystanders) => {
    expect(await cuts(OPUS, { opus: { ...opus, channels: 1 }, bystanders })).toEqual({});
  });

  test.each([OPUS, PCMU])("in $name, while three others are talking", async (format) => {
    const others = () => SENTENCES.map((file) => saying(file, { decibels: -12 }));
    expect(await cuts(format, { others })).toEqual({});
  });

  test("just after three others have stopped", async () => {
    const others = () => SENTENCES.map((file) => saying(file, { toMs: PAUSE_MS }));
    expect(await cuts(PCMU, { others })).toEqual({});
  });
});

test("a fourth who talks on more softly than the three is not heard for long", async () => {
  const room = new VirtualRoom();
  for (const hertz of [400, 700, 1100]) await room.join(PCMU, tone(hertz));
  const [fourth, listener] = [await room.join(PCMU, silence), await room.join(PCMU, silence)];
  await room.run(500);

  fourth.sound = tone(1700, 2000);
  await room.run(300);
  expect(listener.hears(1700, 200)).toBeGreaterThan(1700);
  await room.run(700);
  expect(listener.hears(1700, 200)).toBeLessThan(50);
});
