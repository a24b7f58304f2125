// Recordings of people, read in place from Debian's pocketsphinx-testdata. The package is copyright Carnegie Mellon
// University and Alpha Cephei Inc., under the two-clause BSD licence. Its `librivox` clips are from LibriVox's reading
// of Jane Austen's Sense and Sensibility.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { SAMPLES_PER_MS } from "../../mixer/codecs/codec.ts";
import { readWav } from "../../mixer/sounds/wav.ts";
import { lacks } from "../support/programs.ts";
import { noise, type Sound } from "./sound.ts";

const FOLDER = "/usr/share/pocketsphinx/test/data";

/** For `describe.runIf(needsSpeech())`. */
export const needsSpeech = () => existsSync(FOLDER) || lacks("the Debian package pocketsphinx-testdata");

const novel = (number: string) => `librivox/sense_and_sensibility_01_austen_64kb-${number}.wav`;

/** Each starts with the word that names it, whose first syllable lies between these milliseconds. */
export const OPENINGS = {
  ten: { file: "cards/001.wav", from: 160, to: 400 },
  four: { file: "cards/002.wav", from: 100, to: 400 },
  seven: { file: "cards/003.wav", from: 80, to: 300 },
  five: { file: "cards/004.wav", from: 140, to: 500 },
  he: { file: novel("0880"), from: 220, to: 420 },
  had: { file: novel("0920"), from: 260, to: 460 },
};

/** Five to seven seconds each. */
export const SENTENCES = [novel("0870"), novel("0890"), novel("0920")];

/** A quiet microphone, into which a part of a recording is spoken at `atMs`. */
export function saying(file: string, { atMs = 0, fromMs = 0, toMs = Infinity, decibels = 0 } = {}): Sound {
  const whole = readWav(readFileSync(join(FOLDER, file)));
  const offset = whole.reduce((sum, sample) => sum + sample, 0) / whole.length;
  const samples = whole.subarray(fromMs * SAMPLES_PER_MS, toMs * SAMPLES_PER_MS);
  const [background, gain] = [noise(15), 10 ** (decibels / 20)];
  return (index) => background(index) + gain * ((samples[index - atMs * SAMPLES_PER_MS] ?? offset) - offset);
}
