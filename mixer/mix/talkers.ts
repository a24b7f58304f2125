import { SILENCE_POWER, TICK_SAMPLES } from "../codecs/codec.ts";
import type { Voice } from "./voice.ts";

const SEATS = 3;
/** A challenger needs twice the power of the weakest talker, so that near equals do not trade places. */
const TAKEOVER_RATIO = 2;
/** Short enough to keep a first consonant, long enough not to click. */
const FADE_IN_SAMPLES = TICK_SAMPLES / 4;

/** Chooses the loudest voices each tick, and sums them. */
export class Talkers {
  readonly sum = new Int32Array(TICK_SAMPLES);
  /** The voices whose samples are in `sum`: those seated, and any that is fading out. */
  readonly mixed: Voice[] = [];
  readonly #seated = new Set<Voice>();

  /** `challenger` is the loudest voice without a seat. Fades are applied to the voices' own samples. */
  mix(challenger: Voice | undefined): void {
    this.sum.fill(0);
    this.mixed.length = 0;
    let weakest: Voice | undefined;
    for (const voice of this.#seated) {
      if (voice.level < SILENCE_POWER / 2) this.remove(voice);
      else if (weakest === undefined || voice.level < weakest.level) weakest = voice;
    }
    if (challenger !== undefined && challenger.level >= SILENCE_POWER) {
      if (weakest !== undefined && this.#seated.size === SEATS && challenger.level > TAKEOVER_RATIO * weakest.level) {
        this.remove(weakest);
        ramp(weakest.samples, TICK_SAMPLES, 1, 0);
        this.#add(weakest);
      }
      if (this.#seated.size < SEATS) {
        this.#seated.add(challenger);
        challenger.seated = true;
        ramp(challenger.samples, FADE_IN_SAMPLES, 0, 1);
      }
    }
    for (const voice of this.#seated) this.#add(voice);
  }

  remove(voice: Voice): void {
    this.#seated.delete(voice);
    voice.seated = false;
  }

  #add(voice: Voice): void {
    if (!voice.audible) return;
    this.mixed.push(voice);
    for (let i = 0; i < TICK_SAMPLES; i++) this.sum[i] = (this.sum[i] ?? 0) + (voice.samples[i] ?? 0);
  }
}

function ramp(samples: Int16Array, length: number, from: number, to: number): void {
  for (let i = 0; i < length; i++) samples[i] = (samples[i] ?? 0) * (from + ((to - from) * (i + 1)) / length);
}
