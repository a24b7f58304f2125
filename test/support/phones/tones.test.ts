import { expect, test } from "vitest";
import { levelOf, TONES, tonesIn, type Recording } from "./tones.ts";

function secondOf(sampleRate: number, signal: (time: number) => number): Recording {
  return { sampleRate, samples: Float32Array.from({ length: sampleRate }, (_, i) => signal(i / sampleRate)) };
}

const sine = (hertz: number, time: number) => 0.25 * Math.sin(2 * Math.PI * hertz * time);
const [low, middle, high] = TONES;

test.each([8000, 16_000, 48_000])("a mix at %i Hz has its own tones at their level and no other", (sampleRate) => {
  const mix = secondOf(sampleRate, (time) => sine(low, time) + sine(high, time));
  expect(tonesIn(mix)).toEqual([low, high]);
  expect(levelOf(mix, high)).toBeCloseTo(0.25, 2);
  expect(levelOf(mix, middle)).toBeLessThan(0.001);
});

test("a jump in phase does not hide a tone", () => {
  expect(tonesIn(secondOf(8000, (time) => sine(low, time) * (time < 0.52 ? 1 : -1)))).toEqual([low]);
});

test("a short blip is not a tone", () => {
  expect(tonesIn(secondOf(8000, (time) => (time < 0.2 ? sine(low, time) : 0)))).toEqual([]);
});
