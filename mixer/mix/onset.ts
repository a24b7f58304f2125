import { SILENCE_POWER } from "../codecs/codec.ts";
import { TICK_MS } from "../rtp/leg.ts";

/** A sound is 6 dB above the caller's own background. */
const SOUND_RATIO = 4;
/** Per tick: the background is taken to rise by at most 9 dB a second, so that a syllable does not become it. */
const BACKGROUND_RISE = 1.02;
const LOWEST_BACKGROUND = SILENCE_POWER / SOUND_RATIO;
/** A shorter gap lies between two words of one utterance. */
const PAUSE_TICKS = 200 / TICK_MS;
/** A breath and a first syllable. */
const OPENING_TICKS = 600 / TICK_MS;
/** A noise that came just before speech must not use up the opening: a sound 10 dB above it starts it anew. */
const RENEWAL_RATIO = 10;

/** Tells when a caller is starting to speak, however softly. */
export class Onset {
  #background = Infinity;
  #quietTicks = PAUSE_TICKS;
  #remaining = 0;
  /** The power that began the opening. */
  #power = 0;

  get opening(): boolean {
    return this.#remaining > 0;
  }

  /** The caller's packets prove that there is no background to speak of. */
  silent(): void {
    this.#background = LOWEST_BACKGROUND;
  }

  /** `power` is undefined for a tick that was not decoded. */
  tick(power: number | undefined): void {
    if (this.#remaining > 0) this.#remaining--;
    if (power !== undefined && power >= SOUND_RATIO * this.#background) {
      if (this.#quietTicks >= PAUSE_TICKS || (this.opening && power > RENEWAL_RATIO * this.#power)) {
        this.#remaining = OPENING_TICKS;
        this.#power = power;
      }
      this.#quietTicks = 0;
    } else if (this.#quietTicks < PAUSE_TICKS) this.#quietTicks++;
    if (power === undefined) return;
    this.#background = Math.max(LOWEST_BACKGROUND, Math.min(power, this.#background * BACKGROUND_RISE));
  }
}
