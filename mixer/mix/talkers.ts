import { SILENCE_POWER, TICK_SAMPLES } from "../codecs/codec.ts";
import type { Voice } from "./voice.ts";

const SEATS = 3;
/** A challenger needs twice the power of the weakest talker, so that near equals do not trade places. */
const TAKEOVER_RATIO = 2;
/** Short enough to keep a first consonant, long enough not to click. */
const FADE_IN_SAMPLES = TICK_SAMPLES / 4;

/**
 * Chooses the loudest voices each tick, and sums them. A word starts too softly to win a seat, so one who is starting
 * to speak is heard beside them until it is clear how loud they are.
 */
export class Talkers {
  readonly sum = new Int32Array(TICK_SAMPLES);
  /** The voices whose samples are in `sum`: those seated, the newcomer, and any that is fading out. */
  readonly mixed: Voice[] = [];
  readonly #seated = new Set<Voice>();
  #newcomer: Voice | undefined;

  /**
   * `challenger` is the loudest voice that is not being mixed, and `starter` the loudest of those that are starting to
   * speak. Fades are applied to the voices' own samples.
   */
  mix(challenger: Voice | undefined, starter: Voice | undefined): void {
    this.sum.fill(0);
    this.mixed.length = 0;
    for (const voice of this.#seated) if (voice.level < SILENCE_POWER / 2) this.remove(voice);
    if (this.#newcomer !== undefined) this.#contest(this.#newcomer);
    if (challenger !== undefined && challenger.level >= SILENCE_POWER && this.#contest(challenger)) fadeIn(challenger);
    this.#welcome(starter?.seated ? undefined : starter);
    for (const voice of this.#seated) this.#add(voice);
    if (this.#newcomer !== undefined) this.#add(this.#newcomer);
  }

  remove(voice: Voice): void {
    this.#seated.delete(voice);
    if (this.#newcomer === voice) this.#newcomer = undefined;
    voice.seated = false;
  }

  /** Returns whether the voice won a seat. */
  #contest(voice: Voice): boolean {
    if (this.#seated.size === SEATS) {
      let weakest = voice;
      for (const rival of this.#seated) if (rival.level < weakest.level) weakest = rival;
      if (voice.level <= TAKEOVER_RATIO * weakest.level) return false;
      this.#seated.delete(weakest);
      // One who is still in their first syllable changes places with the newcomer.
      if (weakest.opening && (this.#newcomer ?? voice) === voice) this.#newcomer = weakest;
      else this.#fadeOut(weakest);
    }
    if (this.#newcomer === voice) this.#newcomer = undefined;
    this.#seated.add(voice);
    return true;
  }

  #welcome(starter: Voice | undefined): void {
    const newcomer = this.#newcomer;
    if (newcomer?.opening && (starter === undefined || starter.level <= TAKEOVER_RATIO * newcomer.level)) return;
    if (newcomer !== undefined) this.#fadeOut(newcomer);
    if (starter !== undefined) fadeIn(starter);
    this.#newcomer = starter;
  }

  #fadeOut(voice: Voice): void {
    this.remove(voice);
    ramp(voice.samples, TICK_SAMPLES, 1, 0);
    this.#add(voice);
  }

  #add(voice: Voice): void {
    if (!voice.audible) return;
    this.mixed.push(voice);
    const { sum } = this;
    const { samples } = voice;
    for (let i = 0; i < TICK_SAMPLES; i++) sum[i] = (sum[i] ?? 0) + (samples[i] ?? 0);
  }
}

function fadeIn(voice: Voice): void {
  voice.seated = true;
  ramp(voice.samples, FADE_IN_SAMPLES, 0, 1);
}

function ramp(samples: Int16Array, length: number, from: number, to: number): void {
  for (let i = 0; i < length; i++) samples[i] = (samples[i] ?? 0) * (from + ((to - from) * (i + 1)) / length);
}
