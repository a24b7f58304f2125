import { randomInt } from "node:crypto";
import type { PayloadFormat, SlotSources } from "../control.ts";
import type { Leg } from "../rtp/leg.ts";
import { timestampDistance } from "../rtp/packet.ts";
import { ntpTime, writeReport } from "../rtp/rtcp.ts";
import { Delivery } from "./delivery.ts";
import { type Fragment, VIDEO_TICKS_PER_MS } from "./fragment.ts";
import { History } from "./history.ts";
import type { Picture, Watcher } from "./picture.ts";
import type { RateMeter } from "./rate-meter.ts";
import { type Labelling, type SlotPacket, writeSlotPacket } from "./slot-packet.ts";

/** A sender whose timestamps stray this far from real time has jumped. */
const MAX_DRIFT = 3000 * VIDEO_TICKS_PER_MS;

/** What a slot needs of the receiver that it belongs to. */
export interface SlotOwner {
  readonly leg: Leg;
  readonly sent: RateMeter;
  /** Undefined for a codec that the receiver does not take. */
  labelling(format: PayloadFormat): Labelling | undefined;
}

/** One unbroken RTP stream to a receiver, into which pictures are switched. */
export class Slot implements Watcher {
  readonly sources: SlotSources;
  readonly delivery = new Delivery();
  readonly #owner: SlotOwner;
  readonly #history = new History();
  readonly #firstTimestamp = randomInt(2 ** 32);
  #chosen: Picture | undefined;
  /** It goes on until the chosen picture has a keyframe, so a switch shows no pause. */
  #shown: Picture | undefined;
  /** Both start far from the wrap, so that early loss cannot cost the peer its rollover count (RFC 3711 §3.3.1). */
  #sequence = randomInt(2 ** 15);
  #rtxSequence = randomInt(2 ** 15);
  #pictureId = randomInt(2 ** 15);
  #timestampOffset = 0;
  #last: SlotPacket | undefined;
  #packets = 0;
  #octets = 0;
  #packetsAtReport = 0;

  constructor(sources: SlotSources, owner: SlotOwner) {
    this.sources = sources;
    this.#owner = owner;
  }

  get chosen(): Picture | undefined {
    return this.#chosen;
  }

  choose(picture: Picture | undefined): void {
    if (picture === this.#chosen) return;
    this.#watch(picture, picture && this.#shown);
    if (picture !== this.#shown) picture?.wantKeyframe();
  }

  interrupt(picture: Picture): void {
    if (picture === this.#shown) this.#watch(this.#chosen, undefined);
  }

  forward(picture: Picture, fragment: Fragment, afterLoss: boolean, now: number): void {
    const labelling = this.#owner.labelling(fragment.format);
    if (labelling === undefined) return this.interrupt(picture);
    const switching = picture !== this.#shown;
    if (switching && !fragment.keyframe) return picture.wantKeyframe();
    if (switching) this.#watch(picture, picture);

    // A gap of one says all that a longer one would, and no sender can make our SRTP indexes leap.
    const gap = afterLoss && !switching ? 1 : 0;
    const timestamp = this.#stamp(fragment.timestamp, switching, now);
    // After a gap the ids skip one too, or a receiver would decode on as if no frame could be missing.
    if (timestamp !== this.#last?.timestamp) this.#pictureId = (this.#pictureId + 1 + gap) & 0x7fff;
    this.#sequence = (this.#sequence + 1 + gap) & 0xffff;
    this.delivery.sent(fragment.data.length, gap);
    const { leg, sent } = this.#owner;
    const csrc = leg.webRtc ? picture.identity : undefined;
    const packet = {
      fragment,
      labelling,
      sequence: this.#sequence,
      timestamp,
      pictureId: this.#pictureId,
      csrc,
      sentAt: now,
    };
    this.#last = packet;
    this.#history.add(packet);
    this.#packets += 1;
    this.#octets += fragment.data.length;
    sent.add(fragment.data.length);
    leg.forwardRtp(writeSlotPacket(packet, this.sources.ssrc));
  }

  resend(sequence: number, now: number): void {
    const packet = this.#history.recall(sequence, now);
    if (packet === undefined) return;
    const { leg, sent } = this.#owner;
    const { ssrc, rtxSsrc } = this.sources;
    const payloadType = packet.labelling.rtxPayloadType;
    sent.add(packet.fragment.data.length);
    if (rtxSsrc === undefined || payloadType === undefined) return leg.repeatRtp(writeSlotPacket(packet, ssrc));
    this.#rtxSequence = (this.#rtxSequence + 1) & 0xffff;
    leg.forwardRtp(writeSlotPacket(packet, rtxSsrc, { payloadType, sequence: this.#rtxSequence, sentAt: now }));
  }

  /** The mix's reports give the time at which sound is mixed. This gives the same time to the frame that goes with it. */
  sendReport(now: number): void {
    const timestamp = this.#shown?.timestampAt(now);
    if (timestamp === undefined || this.#packets === this.#packetsAtReport) return;
    this.#packetsAtReport = this.#packets;
    const { leg } = this.#owner;
    const counts = { packets: this.#packets, octets: this.#octets };
    const info = { ...ntpTime(now), timestamp: Math.round(timestamp + this.#timestampOffset) >>> 0, ...counts };
    leg.forwardRtcp(writeReport(this.sources.ssrc, leg.cname, info, []));
  }

  #watch(chosen: Picture | undefined, shown: Picture | undefined): void {
    for (const picture of [this.#chosen, this.#shown]) {
      if (picture !== chosen && picture !== shown) picture?.watchers.delete(this);
    }
    chosen?.watchers.add(this);
    this.#chosen = chosen;
    this.#shown = shown;
  }

  /** Each picture is set against our own clock as it comes in, so that errors do not add up over many switches. */
  #stamp(original: number, switching: boolean, now: number): number {
    const clock = (this.#firstTimestamp + Math.round(now * VIDEO_TICKS_PER_MS)) >>> 0;
    const carried = (original + this.#timestampOffset) >>> 0;
    const last = this.#last;
    const steady = carried === last?.timestamp || Math.abs(timestampDistance(carried, clock)) < MAX_DRIFT;
    if (steady && !switching) return carried;
    const behind =
      last !== undefined &&
      (now - last.sentAt) * VIDEO_TICKS_PER_MS < MAX_DRIFT &&
      timestampDistance(clock, last.timestamp) <= 0;
    const timestamp = behind ? (last.timestamp + VIDEO_TICKS_PER_MS) >>> 0 : clock;
    this.#timestampOffset = timestamp - original;
    return timestamp;
  }
}
