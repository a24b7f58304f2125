import type { PayloadFormat, StreamSettings } from "../control.ts";
import { Source } from "../relay/source.ts";
import type { Leg } from "../rtp/leg.ts";
import type { RtpPacket } from "../rtp/packet.ts";
import { ntpMs, type RtcpMessage, writeNack, writeRemb } from "../rtp/rtcp.ts";
import { originalOf, repairedPayloadType } from "../rtp/rtx.ts";
import { SenderClock } from "../rtp/sender-clock.ts";
import { Capacity } from "./capacity.ts";
import { type Fragment, readFragment, VIDEO_TICKS_PER_MS } from "./fragment.ts";
import { Queueing } from "./queueing.ts";
import { RateMeter } from "./rate-meter.ts";
import { Resequencer } from "./resequencer.ts";

/** A camera that has sent nothing for this long gives up its slots. A still screen may be quiet for longer. */
const STALLED_MS = 3000;
/** Video waits for its audio no longer than the audio's jitter buffer can. */
const MAX_LIP_WAIT_MS = 300;
/** Reports that put a sender's audio and video further apart than this are wrong. */
const MAX_SKEW_MS = 1000;
const REMB_INTERVAL_MS = 1000;

/** Whatever a picture's packets are passed to. */
export interface Watcher {
  /** `afterLoss` says that packets before this one never came. */
  forward(picture: Picture, fragment: Fragment, afterLoss: boolean, now: number): void;
  /** What follows does not continue what came before. */
  interrupt(picture: Picture): void;
}

/** The time, on a participant's own clock, of what the room is hearing from them now. */
export type Playout = () => number | undefined;

/** The video that one participant sends: mended, put in order, and held until its sound is mixed. */
export class Picture {
  readonly leg: Leg;
  readonly watchers = new Set<Watcher>();
  /** The SSRC that the roster shows for it. */
  identity = 0;
  /** How long its sender's last report waited on the way to us. */
  queueMs = 0;
  readonly #playout: Playout;
  readonly #clock = new SenderClock();
  readonly #uplink = new Capacity();
  readonly #queueing = new Queueing();
  readonly #meter = new RateMeter();
  #settings: StreamSettings | undefined;
  #repairs = new Map<PayloadFormat, PayloadFormat | undefined>();
  #source: Source | undefined;
  #queue = new Resequencer<Fragment>();
  #latest: Fragment | undefined;
  #lost = 0;
  #limit = Infinity;
  #rembAt = 0;

  constructor(leg: Leg, playout: Playout) {
    this.leg = leg;
    this.#playout = playout;
  }

  get format(): PayloadFormat | undefined {
    return this.#latest?.format;
  }

  get slides(): boolean {
    return this.#settings?.video?.slides ?? false;
  }

  /** Whether its sender can be asked for a lower bitrate. */
  get adapts(): boolean {
    return this.#settings?.video?.remb ?? false;
  }

  get bitrate(): number {
    return this.#meter.bitrate;
  }

  isLive(now: number): boolean {
    return this.#latest !== undefined && (this.slides || now - this.#latest.arrival < STALLED_MS);
  }

  configure(settings: StreamSettings): void {
    const formats = settings.receiveFormats;
    this.#settings = settings;
    this.#repairs = new Map(
      formats.flatMap((format) => {
        const repaired = repairedPayloadType(format);
        return repaired === undefined ? [] : [[format, formats.find(({ payloadType }) => payloadType === repaired)]];
      }),
    );
    if (!settings.receive) this.#restart(undefined);
  }

  receive(packet: RtpPacket, format: PayloadFormat, now: number): void {
    if (this.#repairs.has(format)) {
      const [original, repaired] = [originalOf(packet), this.#repairs.get(format)];
      if (original && repaired) this.#queue.repair(original.sequence, readFragment(original, repaired, now));
    } else {
      const fragment = readFragment(packet, format, now);
      if (packet.ssrc !== this.#source?.ssrc || !this.#queue.add(packet.sequence, fragment, now)) {
        this.#restart(new Source(packet.ssrc, this.leg));
        this.#queue.add(packet.sequence, fragment, now);
      }
    }
    this.#release(now);
  }

  /** A sender slows down by itself when we report loss, but not while a deep queue delays its sound and loses nothing. */
  control(messages: readonly RtcpMessage[], now: number): void {
    this.#clock.read(messages, this.#source?.ssrc);
    for (const message of messages) {
      if (message.type !== "sender-report" || message.ssrc !== this.#source?.ssrc) continue;
      this.queueMs = this.#queueing.measure(now - ntpMs(message.info), now);
      this.#uplink.queued(this.queueMs, this.bitrate, now);
    }
  }

  wantKeyframe(): void {
    this.#source?.wantKeyframe();
  }

  /** A cut is passed on at once, and anything else with the next regular message. */
  limit(wanted: number): void {
    const bitrate = Math.min(wanted, this.#uplink.budget);
    if (bitrate < 0.9 * this.#limit) this.#rembAt = 0;
    this.#limit = bitrate;
  }

  /** The sender's timestamp for the moment that the room is hearing now. */
  timestampAt(now: number): number | undefined {
    const latest = this.#latest;
    if (latest === undefined) return undefined;
    const age = now - latest.arrival;
    return latest.timestamp - VIDEO_TICKS_PER_MS * (this.#lead(latest, age) ?? -age);
  }

  tick(now: number): void {
    const source = this.#source;
    this.#meter.tick(now);
    this.#uplink.tick(now);
    if (source === undefined) return;
    this.#release(now);
    source.tick(now);
    const missing = this.#repairable ? this.#queue.overdue(now) : [];
    if (missing.length > 0) this.leg.sendFeedback(writeNack(this.leg.ssrc, source.ssrc, missing));
    if (this.adapts && now >= this.#rembAt && this.#limit < Infinity) {
      this.#rembAt = now + REMB_INTERVAL_MS;
      this.leg.sendFeedback(writeRemb(this.leg.ssrc, source.ssrc, this.#limit));
    }
  }

  get #repairable(): boolean {
    return this.#settings?.video?.nack ?? false;
  }

  #restart(source: Source | undefined): void {
    this.#source = source;
    this.#queue = new Resequencer();
    this.#latest = undefined;
    this.#lost = this.queueMs = 0;
    for (const watcher of this.watchers) watcher.interrupt(this);
  }

  #release(now: number): void {
    const queue = this.#queue;
    for (let next = queue.peek(this.#repairable, now); next !== undefined; next = queue.peek(this.#repairable, now)) {
      const age = now - next.arrival;
      const opensFrame = next.timestamp !== this.#latest?.timestamp;
      if (opensFrame && age < MAX_LIP_WAIT_MS && !queue.crowded && (this.#lead(next, age) ?? 0) > 0) return;
      this.#lost += queue.take();
      if (next.data.length > 0) this.#pass(next, now);
    }
  }

  #pass(fragment: Fragment, now: number): void {
    const afterLoss = this.#lost > 0;
    this.#lost = 0;
    this.#latest = fragment;
    this.#meter.add(fragment.data.length);
    if (fragment.keyframe) this.#source?.sawKeyframe();
    else if (afterLoss && this.watchers.size > 0) this.wantKeyframe();
    for (const watcher of this.watchers) watcher.forward(this, fragment, afterLoss, now);
  }

  /** How many milliseconds a frame is ahead of its sender's sound in the mix, if their reports tell. */
  #lead({ timestamp }: Fragment, age: number): number | undefined {
    const captured = this.#source && this.#clock.timeOf(this.#source.ssrc, timestamp, 1000 * VIDEO_TICKS_PER_MS);
    const heard = captured === undefined ? undefined : this.#playout();
    if (captured === undefined || heard === undefined) return undefined;
    return Math.abs(captured + age - heard) < MAX_SKEW_MS ? captured - heard : undefined;
  }
}
