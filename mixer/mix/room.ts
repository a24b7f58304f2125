import type { Catalogue } from "../codecs/catalogue.ts";
import { type Codec, TICK_SAMPLES } from "../codecs/codec.ts";
import type { PayloadFormat, StreamSettings } from "../control.ts";
import { type Leg, type Member, type Room, TICK_MS } from "../rtp/leg.ts";
import { SenderClock } from "../rtp/sender-clock.ts";
import { Announcements } from "../sounds/announcements.ts";
import type { Playback } from "../sounds/playback.ts";
import { VideoRoom } from "../video/room.ts";
import { Feed } from "./feed.ts";
import { Floor } from "./floor.ts";
import { Identities } from "./identities.ts";
import { Listener, type Mix } from "./listener.ts";
import { Talkers } from "./talkers.ts";
import { Voice } from "./voice.ts";

const PACKET_TIMES = [10, 20, 30, 40, 60];
const DEFAULT_PACKET_TIME = 20;
/** How many callers whose packets reveal nothing of their level may be decoded on spec in one tick. */
const PROBES_PER_TICK = 4;

/** What someone who is not admitted hears of the room. */
const NOTHING: Mix = { sum: undefined, voices: [], announcing: false };

const promptTick = new Int32Array(TICK_SAMPLES);

/** Takes each tick of the whole mix; undefined is silence. */
export interface MixTap {
  push(mix: Int32Array | undefined): void;
}

interface Caller {
  readonly leg: Leg;
  readonly voice: Voice;
  readonly clock: SenderClock;
  codecs: Map<PayloadFormat, Codec | undefined>;
  /** Whether the room takes what the caller sends. */
  heard: boolean;
  admitted: boolean;
  prompt: Playback | undefined;
  listener?: Listener | undefined;
  /** Names all that decides what the listener is sent. */
  sending?: string | undefined;
}

/** Sends each caller the sum of the loudest others, and pictures chosen by who is speaking. */
export class MixRoom implements Room {
  readonly taps = new Set<MixTap>();
  readonly #catalogue: Catalogue;
  readonly #callers = new Set<Caller>();
  readonly #talkers = new Talkers();
  readonly #feeds = new Map<string, Feed>();
  /** Silence, for those who are not admitted. */
  readonly #outsideFeeds = new Map<string, Feed>();
  readonly #announcements = new Announcements();
  readonly #parties = new Map<string, Caller>();
  readonly #identities = new Identities();
  readonly #floor = new Floor();
  readonly #video = new VideoRoom({
    rank: (party) => this.#floor.rank(party),
    playout: (party) => this.#playout(party),
  });
  #timeMs = 0;

  constructor(catalogue: Catalogue) {
    this.#catalogue = catalogue;
  }

  get announcing(): boolean {
    return this.#announcements.busy;
  }

  join(leg: Leg): Member {
    const member = leg.kind === "video" ? this.#video.join(leg) : this.#joinMix(leg);
    return {
      ...member,
      identify: (ssrc) => {
        const identity = this.#identities.claim(leg, ssrc);
        return member.identify?.(identity) ?? identity;
      },
      leave: () => {
        member.leave();
        this.#identities.release(leg);
      },
    };
  }

  announce(sound: Int16Array): void {
    this.#announcements.add(sound);
  }

  tick(now: number): void {
    const unknownProbe = Math.floor(this.#callers.size / PROBES_PER_TICK) * TICK_SAMPLES;
    let challenger: Voice | undefined;
    let starter: Voice | undefined;
    const talking: Caller[] = [];
    for (const caller of this.#callers) {
      const { voice } = caller;
      voice.tick(unknownProbe);
      if (voice.seated) {
        if (voice.talking) talking.push(caller);
      } else if (voice.level > 0) {
        if (voice.level > (challenger?.level ?? 0)) challenger = voice;
        if (voice.opening && voice.level > (starter?.level ?? 0)) starter = voice;
      }
    }
    const talkers = this.#talkers;
    talkers.mix(challenger, starter);
    talking.sort((a, b) => b.voice.level - a.voice.level);
    this.#floor.tick(talking.filter(({ voice }) => voice.sounding).map(({ leg }) => leg.party));
    const csrcs = talking.flatMap(({ leg }) => this.#identities.of(leg) ?? []);
    const announcing = this.#announcements.addTo(talkers.sum);
    const sum = announcing || talkers.mixed.length > 0 ? talkers.sum : undefined;
    const mix: Mix = { sum, voices: talkers.mixed, announcing };
    for (const caller of this.#callers) {
      if (caller.prompt?.addTo(promptTick.fill(0)) === false) caller.prompt = undefined;
      caller.listener?.hear(caller.admitted ? mix : NOTHING, caller.prompt && promptTick);
    }
    for (const feed of this.#feeds.values()) feed.push(sum);
    for (const feed of this.#outsideFeeds.values()) feed.push(undefined);
    for (const tap of this.taps) tap.push(sum);
    for (const { listener } of this.#callers) listener?.send(now, csrcs);
    this.#video.tick(now);
    this.#timeMs += TICK_MS;
  }

  #joinMix(leg: Leg): Member {
    const caller: Caller = {
      leg,
      voice: new Voice(),
      clock: new SenderClock(),
      codecs: new Map(),
      heard: false,
      admitted: false,
      prompt: undefined,
    };
    this.#callers.add(caller);
    this.#parties.set(leg.party, caller);
    return {
      configure: (settings) => this.#configure(caller, settings),
      rtp: (packet, format) => {
        const codec = caller.codecs.get(format);
        if (codec !== undefined) caller.voice.receive(packet, format.clockRate, codec);
      },
      rtcp: (messages) => caller.clock.read(messages, caller.voice.playing?.ssrc),
      play: (prompt) => {
        caller.prompt = prompt;
      },
      leave: () => {
        this.#callers.delete(caller);
        if (this.#parties.get(leg.party) === caller) this.#parties.delete(leg.party);
        this.#floor.remove(leg.party);
        this.#talkers.remove(caller.voice);
        this.#stopSending(caller);
        caller.voice.close();
      },
    };
  }

  #playout(party: string): number | undefined {
    const caller = this.#parties.get(party);
    const playing = caller?.voice.playing;
    return playing && caller?.clock.timeOf(playing.ssrc, playing.timestamp, playing.clockRate);
  }

  #configure(caller: Caller, settings: StreamSettings): void {
    const { admitted, party } = caller.leg;
    if (caller.heard && !settings.receive) {
      this.#talkers.remove(caller.voice);
      caller.voice.discard();
    }
    caller.heard = settings.receive;
    caller.admitted = admitted;
    if (!admitted) this.#floor.remove(party);
    caller.codecs = new Map(settings.receiveFormats.map((format) => [format, this.#catalogue(format)]));
    const format = settings.sendFormats.find((candidate) => this.#catalogue(candidate) !== undefined);
    const codec = format && this.#catalogue(format);
    if (!settings.send || format === undefined || codec === undefined) return this.#stopSending(caller);

    const packetTime = PACKET_TIMES.includes(settings.packetTime) ? settings.packetTime : DEFAULT_PACKET_TIME;
    const key = `${codec.variant(format)} ${packetTime}`;
    const sending = `${key} ${format.payloadType} ${admitted}`;
    if (sending === caller.sending) return;
    this.#stopSending(caller);
    const feeds = admitted ? this.#feeds : this.#outsideFeeds;
    const feed = feeds.get(key) ?? new Feed(codec, format, packetTime, this.#timeMs);
    feeds.set(key, feed);
    caller.listener = new Listener(caller.leg, format, caller.voice, feed, this.#timeMs);
    caller.sending = sending;
  }

  #stopSending(caller: Caller): void {
    const feed = caller.listener?.shared;
    caller.listener?.close();
    caller.listener = caller.sending = undefined;
    if (feed === undefined || [...this.#callers].some(({ listener }) => listener?.shared === feed)) return;
    feed.close();
    for (const feeds of [this.#feeds, this.#outsideFeeds]) {
      for (const [key, candidate] of feeds) if (candidate === feed) feeds.delete(key);
    }
  }
}
