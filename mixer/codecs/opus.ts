import {
  Application,
  createDecoder,
  createEncoder,
  isOpusError,
  type OpusDecoderHandle,
  type OpusEncoderHandle,
  Signal,
} from "libopus-wasm";
import type { PayloadFormat } from "../control.ts";
import { clamp, type Codec, type Decoder, type Encoder, MIX_RATE, SAMPLES_PER_MS, TICK_SAMPLES } from "./codec.ts";
import { frameMs, hasRedundancy, joinFrames, packetActivity, packetMs } from "./opus-packet.ts";

const BITRATE = 28000;
/** Receivers' limits are rounded down to this, so that few encoders serve them all. */
const BITRATE_STEP = 4000;
const LOWEST_BITRATE = 6000;
const COMPLEXITY = 3;
/** libopus adds redundancy only when told to expect loss. */
const EXPECTED_LOSS_PERCENT = 5;
const SPARES = 16;
/** The one packet time that is not an Opus frame size. */
const THREE_TICKS = 3 * TICK_SAMPLES;

/** The library makes coders asynchronously, and a tick cannot wait, so some are kept ready. */
class Stock<Handle> {
  readonly #create: () => Promise<Handle>;
  readonly #spares: Handle[] = [];
  #ordered = 0;

  constructor(create: () => Promise<Handle>) {
    this.#create = create;
  }

  async refill(): Promise<void> {
    const missing = SPARES - this.#spares.length - this.#ordered;
    this.#ordered += missing;
    this.#spares.push(...(await Promise.all(Array.from({ length: missing }, this.#create))));
    this.#ordered -= missing;
  }

  take(): Handle | undefined {
    const handle = this.#spares.pop();
    if (handle !== undefined) void this.refill();
    return handle;
  }
}

class OpusDecoder implements Decoder {
  readonly #stock: Stock<OpusDecoderHandle>;
  #handle: OpusDecoderHandle | undefined;

  constructor(stock: Stock<OpusDecoderHandle>) {
    this.#stock = stock;
  }

  decode(payload: Uint8Array): Int16Array | undefined {
    return payload.length > 0 ? this.#attempt((handle) => handle.decode(payload)) : undefined;
  }

  conceal(): Int16Array {
    return this.#attempt((handle) => handle.decodePacketLoss(TICK_SAMPLES)) ?? new Int16Array(TICK_SAMPLES);
  }

  recover(next: Uint8Array): Int16Array | undefined {
    if (!hasRedundancy(next)) return undefined;
    return this.#attempt((handle) =>
      handle.decode(next, { decodeFec: true, frameSize: frameMs(next) * SAMPLES_PER_MS }),
    );
  }

  close(): void {
    this.#handle?.free();
    this.#handle = undefined;
  }

  #attempt(decode: (handle: OpusDecoderHandle) => Int16Array): Int16Array | undefined {
    this.#handle ??= this.#stock.take();
    try {
      return this.#handle && decode(this.#handle);
    } catch (error) {
      if (isOpusError(error)) return undefined;
      throw error;
    }
  }
}

/** What the receiver's `a=fmtp` asks of us (RFC 7587 §6.1). */
function preferences({ parameters = "" }: PayloadFormat): { bitrate: number; fec: boolean } {
  const limit = Number(/\bmaxaveragebitrate\s*=\s*(\d+)/i.exec(parameters)?.[1] ?? BITRATE);
  return {
    bitrate: clamp(Math.floor(limit / BITRATE_STEP) * BITRATE_STEP, LOWEST_BITRATE, BITRATE),
    fec: /\buseinbandfec\s*=\s*1/i.test(parameters),
  };
}

class OpusEncoder implements Encoder {
  readonly #stock: Stock<OpusEncoderHandle>;
  readonly #format: PayloadFormat;
  #handle: OpusEncoderHandle | undefined;

  constructor(stock: Stock<OpusEncoderHandle>, format: PayloadFormat) {
    this.#stock = stock;
    this.#format = format;
  }

  encode(samples: Int16Array): Uint8Array | undefined {
    const handle = (this.#handle ??= this.#open());
    if (handle === undefined) return undefined;
    if (samples.length !== THREE_TICKS) return handle.encode(samples, { frameSize: samples.length });
    const ticks = [0, 1, 2].map((tick) => samples.subarray(tick * TICK_SAMPLES, (tick + 1) * TICK_SAMPLES));
    return joinFrames(ticks.map((tick) => handle.encode(tick, { frameSize: TICK_SAMPLES })));
  }

  close(): void {
    this.#handle?.free();
    this.#handle = undefined;
  }

  #open(): OpusEncoderHandle | undefined {
    const { bitrate, fec } = preferences(this.#format);
    const handle = this.#stock.take();
    handle?.setBitrate(bitrate);
    handle?.setFec(fec);
    handle?.setPacketLossPercent(fec ? EXPECTED_LOSS_PERCENT : 0);
    return handle;
  }
}

/** Opus (RFC 7587). libopus itself converts between any packet's bandwidth and channels and the mix's. */
export async function loadOpus(): Promise<Codec> {
  const mono = { sampleRate: MIX_RATE, channels: 1 } as const;
  const decoders = new Stock(() => createDecoder(mono));
  const encoders = new Stock(() =>
    createEncoder({ ...mono, application: Application.Voip, signal: Signal.Voice, complexity: COMPLEXITY }),
  );
  await Promise.all([decoders.refill(), encoders.refill()]);
  return {
    repeatsSilence: true,
    duration: (payload) => packetMs(payload) * SAMPLES_PER_MS,
    activity: packetActivity,
    decoder: () => new OpusDecoder(decoders),
    encoder: (format) => new OpusEncoder(encoders, format),
    variant: (format) => `opus ${JSON.stringify(preferences(format))}`,
  };
}
