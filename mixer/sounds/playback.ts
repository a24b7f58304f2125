/** Silence after each sound. It parts sentences, and lets the last one clear the peer's buffer before a hang-up. */
const PAUSE_SAMPLES = 2400;

/** Sounds on their way out, one after another, at the mix rate. */
export class Playback {
  readonly #sounds: Int16Array[];
  readonly #onEnded: (() => void) | undefined;
  #at = 0;
  #ended = false;

  constructor(sounds: readonly Int16Array[], onEnded?: () => void) {
    this.#sounds = [...sounds];
    this.#onEnded = onEnded;
  }

  get ended(): boolean {
    return this.#ended;
  }

  /** Adds the next stretch to `mix`, or else ends and returns false. */
  addTo(mix: Int32Array): boolean {
    const [sound] = this.#sounds;
    if (sound === undefined) {
      this.end();
      return false;
    }
    const count = Math.min(mix.length, sound.length - this.#at);
    for (let i = 0; i < count; i++) mix[i] = (mix[i] ?? 0) + (sound[this.#at + i] ?? 0);
    this.#at += mix.length;
    if (this.#at >= sound.length + PAUSE_SAMPLES) {
      this.#sounds.shift();
      this.#at = 0;
    }
    return true;
  }

  end(): void {
    if (this.#ended) return;
    this.#ended = true;
    this.#onEnded?.();
  }
}
