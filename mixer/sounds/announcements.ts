import { Playback } from "./playback.ts";

/** The sounds that a whole room is to hear, in turn. Each waits at most once, so a burst of joins makes two tones. */
export class Announcements {
  readonly #waiting = new Set<Int16Array>();
  #playing: Playback | undefined;

  get busy(): boolean {
    return this.#playing !== undefined || this.#waiting.size > 0;
  }

  add(sound: Int16Array): void {
    // Moved to the end, so that the last word on a recording is the true one.
    this.#waiting.delete(sound);
    if (sound.length > 0) this.#waiting.add(sound);
  }

  /** Returns whether there was anything to add. */
  addTo(mix: Int32Array): boolean {
    if (!this.busy) return false;
    if (this.#playing?.addTo(mix)) return true;
    const [next] = this.#waiting;
    if (next !== undefined) this.#waiting.delete(next);
    this.#playing = next && new Playback([next]);
    return this.#playing?.addTo(mix) ?? false;
  }
}
