import { type Codec, type Encoder, meanSquare, SAMPLES_PER_MS, TICK_SAMPLES } from "../codecs/codec.ts";
import type { PayloadFormat } from "../control.ts";
import type { Frame } from "../rtp/sender.ts";
import { limit } from "./limiter.ts";

/** An encoder that takes over a stream first runs through this much of it, to reach a state like the decoder's. */
const PRIMING_MS = 60;
/** After this much silence an encoder has settled, and its last payload is repeated without running it. */
const SETTLED_MS = 400;
/** The mean square of a pause, -50 dBFS. It rises by 10 dB for each second waited, since some rooms never fall quiet. */
const PAUSE_POWER = 100 ** 2;

/** One mix on its way to listeners: limited, gathered into packets and encoded, once for all who share it. */
export class Feed {
  readonly #codec: Codec;
  readonly #format: PayloadFormat;
  readonly #packetTime: number;
  readonly #packetSamples: number;
  /** The packets kept for priming, then the one being gathered. */
  readonly #samples: Int16Array;
  readonly #current: Int16Array;
  #encoder: Encoder;
  #filled = 0;
  #startMs: number;
  #gain = 1;
  #silentSamples = 0;
  #frame: Frame | undefined;

  /** `startMs` is the room's time at the first tick that will be pushed. */
  constructor(codec: Codec, format: PayloadFormat, packetTime: number, startMs: number) {
    this.#codec = codec;
    this.#format = format;
    this.#packetTime = packetTime;
    this.#packetSamples = packetTime * SAMPLES_PER_MS;
    this.#encoder = codec.encoder(format);
    this.#samples = new Int16Array((Math.ceil(PRIMING_MS / packetTime) + 1) * this.#packetSamples);
    this.#current = this.#samples.subarray(-this.#packetSamples);
    this.#startMs = startMs;
  }

  /** Whether the last tick completed a packet. */
  get complete(): boolean {
    return this.#filled === this.#packetSamples;
  }

  /** Whether its listener can be passed to another encoder now, unheard. */
  canEnd(waitedMs: number): boolean {
    if (!this.complete) return false;
    return !this.#codec.switchesInPauses || meanSquare(this.#samples) < PAUSE_POWER * 10 ** (waitedMs / 1000);
  }

  /** A feed with the same packet boundaries and no past. */
  blank(): Feed {
    const blank = new Feed(this.#codec, this.#format, this.#packetTime, this.#startMs);
    blank.#filled = this.#filled;
    return blank;
  }

  /** A feed that carries on from exactly here, for a listener who is about to hear something else. */
  fork(): Feed {
    const fork = this.blank();
    fork.#samples.set(this.#samples);
    fork.#gain = this.#gain;
    const copy = this.#encoder.copy?.();
    if (copy !== undefined) {
      fork.#encoder = copy;
      fork.#frame = this.#frame;
    }
    return fork;
  }

  /** Ends a fork at a packet's end. If nobody has been hearing this feed, it goes on with the fork's encoder. */
  absorb(fork: Feed): void {
    if (this.#frame?.startMs !== this.#startMs) {
      [this.#encoder, fork.#encoder] = [fork.#encoder, this.#encoder];
      this.#frame = fork.#frame;
      this.#silentSamples = Math.min(this.#silentSamples, fork.#silentSamples);
    }
    fork.close();
  }

  /** Takes one tick of the mix; undefined is silence. */
  push(mix: Int32Array | undefined): void {
    if (this.complete) {
      this.#samples.copyWithin(0, this.#packetSamples);
      this.#filled = 0;
      this.#startMs += this.#packetTime;
    }
    if (mix === undefined) {
      this.#current.fill(0, this.#filled, this.#filled + TICK_SAMPLES);
      this.#silentSamples += TICK_SAMPLES;
      this.#gain = 1;
    } else {
      this.#gain = limit(mix, this.#gain, this.#current, this.#filled);
      this.#silentSamples = 0;
    }
    this.#filled += TICK_SAMPLES;
  }

  /** The packet just completed. It is encoded on first demand, so a feed that nobody hears costs no encoding. */
  frame(): Frame | undefined {
    const last = this.#frame;
    if (last?.startMs === this.#startMs) return last;
    const unbroken = last?.startMs === this.#startMs - this.#packetTime;
    if (!unbroken) this.#prime();
    const settled = unbroken && this.#codec.repeatsSilence && this.#silentSamples > SETTLED_MS * SAMPLES_PER_MS;
    const payload = settled ? last.payload : this.#encoder.encode(this.#current);
    this.#frame = payload && { payload, startMs: this.#startMs, durationMs: this.#packetTime };
    return this.#frame;
  }

  close(): void {
    this.#encoder.close?.();
  }

  #prime(): void {
    for (let end = this.#packetSamples; end < this.#samples.length; end += this.#packetSamples) {
      this.#encoder.encode(this.#samples.subarray(end - this.#packetSamples, end));
    }
  }
}
