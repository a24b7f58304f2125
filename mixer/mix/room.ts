import type { Catalogue } from "../codecs/catalogue.ts";
import { type Codec, TICK_SAMPLES } from "../codecs/codec.ts";
import type { PayloadFormat, StreamSettings } from "../control.ts";
import { type Leg, type Member, type Room, TICK_MS } from "../rtp/leg.ts";
import { Feed } from "./feed.ts";
import { Listener } from "./listener.ts";
import { Talkers } from "./talkers.ts";
import { Voice } from "./voice.ts";

const PACKET_TIMES = [10, 20, 30, 40, 60];
const DEFAULT_PACKET_TIME = 20;
/** How many callers whose packets reveal nothing of their level may be decoded on spec in one tick. */
const PROBES_PER_TICK = 4;

interface Caller {
  readonly leg: Leg;
  readonly voice: Voice;
  codecs: Map<PayloadFormat, Codec | undefined>;
  listener?: Listener | undefined;
  /** Names all that decides what the listener is sent. */
  sending?: string | undefined;
}

/** Sends each caller the sum of the loudest others. */
export class MixRoom implements Room {
  readonly #catalogue: Catalogue;
  readonly #callers = new Set<Caller>();
  readonly #talkers = new Talkers();
  readonly #feeds = new Map<string, Feed>();
  #timeMs = 0;

  constructor(catalogue: Catalogue) {
    this.#catalogue = catalogue;
  }

  join(leg: Leg): Member {
    const caller: Caller = { leg, voice: new Voice(), codecs: new Map() };
    this.#callers.add(caller);
    return {
      configure: (settings) => this.#configure(caller, settings),
      rtp: (packet, format) => {
        const codec = caller.codecs.get(format);
        if (codec !== undefined) caller.voice.receive(packet, format.clockRate, codec);
      },
      leave: () => {
        this.#callers.delete(caller);
        this.#talkers.remove(caller.voice);
        this.#stopSending(caller);
        caller.voice.close();
      },
    };
  }

  tick(now: number): void {
    const unknownProbe = Math.floor(this.#callers.size / PROBES_PER_TICK) * TICK_SAMPLES;
    let challenger: Voice | undefined;
    for (const { voice } of this.#callers) {
      voice.tick(unknownProbe);
      if (!voice.seated && voice.level > (challenger?.level ?? 0)) challenger = voice;
    }
    const talkers = this.#talkers;
    talkers.mix(challenger);
    for (const { listener } of this.#callers) listener?.hear(talkers);
    for (const feed of this.#feeds.values()) feed.push(talkers.mixed.length > 0 ? talkers.sum : undefined);
    for (const { listener } of this.#callers) listener?.send(now);
    this.#timeMs += TICK_MS;
  }

  #configure(caller: Caller, settings: StreamSettings): void {
    caller.codecs = new Map(settings.receiveFormats.map((format) => [format, this.#catalogue(format)]));
    const format = settings.sendFormats.find((candidate) => this.#catalogue(candidate) !== undefined);
    const codec = format && this.#catalogue(format);
    if (!settings.send || format === undefined || codec === undefined) return this.#stopSending(caller);

    const packetTime = PACKET_TIMES.includes(settings.packetTime) ? settings.packetTime : DEFAULT_PACKET_TIME;
    const key = `${codec.variant(format)} ${packetTime}`;
    const sending = `${key} ${format.payloadType}`;
    if (sending === caller.sending) return;
    this.#stopSending(caller);
    const feed = this.#feeds.get(key) ?? new Feed(codec, format, packetTime, this.#timeMs);
    this.#feeds.set(key, feed);
    caller.listener = new Listener(caller.leg, format, caller.voice, feed, this.#timeMs);
    caller.sending = sending;
  }

  #stopSending(caller: Caller): void {
    const feed = caller.listener?.shared;
    caller.listener?.close();
    caller.listener = caller.sending = undefined;
    if (feed === undefined || [...this.#callers].some(({ listener }) => listener?.shared === feed)) return;
    feed.close();
    for (const [key, candidate] of this.#feeds) if (candidate === feed) this.#feeds.delete(key);
  }
}
