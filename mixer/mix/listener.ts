import { TICK_SAMPLES } from "../codecs/codec.ts";
import type { PayloadFormat } from "../control.ts";
import { type Leg, TICK_MS } from "../rtp/leg.ts";
import type { Feed } from "./feed.ts";
import type { Voice } from "./voice.ts";

/** A private feed outlasts its talker's seat, until its encoder has fallen into step with the shared one. */
const LINGER_TICKS = 500 / TICK_MS;

const others = new Int32Array(TICK_SAMPLES);

/** One tick of what a room sounds like. */
export interface Mix {
  /** Undefined is silence. */
  readonly sum: Int32Array | undefined;
  readonly voices: readonly Voice[];
  /** The sum holds a tone as well as the voices. */
  readonly announcing: boolean;
}

/** What one caller hears: the feed shared by all of that format, or else the mix less their voice, plus their prompt. */
export class Listener {
  readonly shared: Feed;
  readonly #leg: Leg;
  readonly #format: PayloadFormat;
  readonly #voice: Voice;
  readonly #sinceMs: number;
  #private: Feed | undefined;
  #linger = 0;
  #started = false;

  /** A packet begun before `sinceMs` is not sent: it may overlap one that the leg has had already. */
  constructor(leg: Leg, format: PayloadFormat, voice: Voice, shared: Feed, sinceMs: number) {
    this.#sinceMs = sinceMs;
    this.#leg = leg;
    this.#format = format;
    this.#voice = voice;
    this.shared = shared;
  }

  /** Must run before the shared feed takes this tick, which may hold the listener's own voice. */
  hear({ sum, voices, announcing }: Mix, prompt: Int32Array | undefined): void {
    const talking = this.#voice.audible && voices.includes(this.#voice);
    if (talking || prompt !== undefined) {
      // A caller who was talking before they began to listen is in the shared feed's past.
      this.#private ??= this.#started ? this.shared.fork() : this.shared.blank();
      this.#linger = LINGER_TICKS;
      if (prompt === undefined && voices.length === 1 && !announcing) return this.#private.push(undefined);
      if (sum === undefined) others.fill(0);
      else others.set(sum);
      if (talking) for (let i = 0; i < TICK_SAMPLES; i++) others[i] = (others[i] ?? 0) - (this.#voice.samples[i] ?? 0);
      if (prompt) for (let i = 0; i < TICK_SAMPLES; i++) others[i] = (others[i] ?? 0) + (prompt[i] ?? 0);
      this.#private.push(others);
    } else if (this.#private !== undefined) {
      if (--this.#linger > 0 || !this.#private.canEnd(-this.#linger * TICK_MS)) return this.#private.push(sum);
      this.shared.absorb(this.#private);
      this.#private = undefined;
    }
  }

  /** `talking` lists the SSRCs of those who are speaking. A browser finds its own there too, and so knows that it is heard. */
  send(now: number, talking: readonly number[]): void {
    const feed = this.#private ?? this.shared;
    const frame = feed.complete ? feed.frame() : undefined;
    if (frame === undefined || frame.startMs < this.#sinceMs) return;
    this.#started = true;
    this.#leg.send(this.#format, frame, now, this.#leg.webRtc && this.#leg.admitted ? talking : undefined);
  }

  close(): void {
    this.#private?.close();
    this.#private = undefined;
  }
}
