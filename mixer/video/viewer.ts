import type { PayloadFormat, StreamSettings } from "../control.ts";
import { counterpart, packetizationMode } from "../relay/counterpart.ts";
import type { Leg } from "../rtp/leg.ts";
import { type ReportBlock, roundTripMs, type RtcpMessage } from "../rtp/rtcp.ts";
import { repairedPayloadType } from "../rtp/rtx.ts";
import { Capacity } from "./capacity.ts";
import type { Outcome } from "./delivery.ts";
import type { Picture } from "./picture.ts";
import { Queueing } from "./queueing.ts";
import { RateMeter } from "./rate-meter.ts";
import type { Labelling } from "./slot-packet.ts";
import { Slot, type SlotOwner } from "./slot.ts";

const REPORT_INTERVAL_MS = 1000;
/** In 1/65536 s. A block that answers an older sender report tells of the queue as it was then. */
const FRESH_REPORT = 1.5 * 65_536;
/** Keyframes cost everyone sharpness, so a receiver on a weak path may cause them only this often. */
const WEAK_KEYFRAME_INTERVAL_MS = 2000;

/** The video that one participant receives: its slots, and what its path can carry. */
export class Viewer implements SlotOwner {
  readonly leg: Leg;
  readonly sent = new RateMeter();
  readonly #downlink = new Capacity();
  readonly #queueing = new Queueing();
  readonly #keyframesWanted = new Set<Slot>();
  #settings: StreamSettings | undefined;
  #slots: readonly Slot[] = [];
  #labellings = new WeakMap<PayloadFormat, Labelling | undefined>();
  #affordable = Infinity;
  #keyframeAt = 0;
  #reportAt = 0;
  /** The sender report by which the queue was last measured. All the slots send theirs at one time. */
  #measuredBy = 0;

  constructor(leg: Leg) {
    this.leg = leg;
  }

  /** In bits a second. */
  get budget(): number {
    return Math.min(this.#downlink.budget, this.#settings?.video?.maxBitrate ?? Infinity);
  }

  configure(settings: StreamSettings): void {
    const before = this.#slots;
    this.#settings = settings;
    this.#labellings = new WeakMap();
    this.#slots = (settings.video?.slots ?? [{ ssrc: this.leg.ssrc }]).map(
      (sources) => before.find((slot) => slot.sources.ssrc === sources.ssrc) ?? new Slot(sources, this),
    );
    for (const slot of before) if (!settings.send || !this.#slots.includes(slot)) slot.choose(undefined);
  }

  labelling(format: PayloadFormat): Labelling | undefined {
    const known = this.#labellings.get(format);
    if (known !== undefined || this.#labellings.has(format)) return known;
    const labelling = this.#label(format);
    this.#labellings.set(format, labelling);
    return labelling;
  }

  /** The first of `ranked` that it can decode, as many as it has slots, and never its own. */
  wanted(ranked: readonly Picture[]): Picture[] {
    const room = this.#settings?.send ? this.#slots.length : 0;
    const wanted: Picture[] = [];
    for (const picture of ranked) {
      if (wanted.length === room) break;
      if (picture.leg !== this.leg && picture.format && this.labelling(picture.format)) wanted.push(picture);
    }
    return wanted;
  }

  /**
   * Pictures go only when cutting bitrates has been seen not to help, and come back as soon as they fit. The last
   * one goes only after it has been tried alone.
   */
  afford(wanted: readonly Picture[], fitting: number): readonly Picture[] {
    const strained = this.#downlink.takeStrain();
    const shown = Math.min(wanted.length, this.#affordable);
    if (fitting === wanted.length) this.#affordable = Infinity;
    else if (fitting > this.#affordable) this.#affordable = fitting;
    else if (strained) this.#affordable = Math.max(fitting, shown > 1 ? 1 : 0);
    // What stays has been damaged beyond what NACKs can mend, and a browser would wait seconds before saying so.
    if (strained) for (const slot of this.#slots) this.#keyframesWanted.add(slot);
    return wanted.slice(0, this.#affordable);
  }

  /** A picture that stays chosen keeps its slot. A new one takes over from one that goes, or else a free slot. */
  show(pictures: readonly Picture[]): void {
    const arriving = pictures.filter((picture) => this.#slots.every(({ chosen }) => chosen !== picture));
    for (const slot of this.#slots) if (slot.chosen && !pictures.includes(slot.chosen)) slot.choose(arriving.shift());
    for (const slot of this.#slots) if (slot.chosen === undefined) slot.choose(arriving.shift());
  }

  /** The receiver may have missed all that it was sent. */
  refresh(): void {
    for (const { chosen } of this.#slots) chosen?.wantKeyframe();
  }

  /** `uplinkQueueMs` is the part of a round trip that its own camera causes, and that fewer pictures would not cure. */
  control(messages: readonly RtcpMessage[], uplinkQueueMs: number, now: number): void {
    const reports: [Outcome, ReportBlock][] = [];
    for (const message of messages) {
      if (message.type === "remb") this.#downlink.estimated(message.bitrate, this.sent.bitrate, now);
      const slot = this.#slots.find(({ sources }) => sources.ssrc === message.ssrc);
      if (slot === undefined) continue;
      if (message.type === "keyframe-request") this.#keyframesWanted.add(slot);
      else if (message.type === "nack") for (const sequence of message.sequences) slot.resend(sequence, now);
      else if (message.type === "reception") reports.push([slot.delivery.reported(message.block, now), message.block]);
    }
    const arriving = this.#slots.reduce((sum, { delivery }) => sum + delivery.bitrate(now), 0);
    for (const [outcome, block] of reports) {
      this.#downlink.delivered(outcome, arriving, now);
      const roundTrip = block.delaySinceSenderReport < FRESH_REPORT ? roundTripMs(block, now) : undefined;
      if (roundTrip === undefined || block.lastSenderReport === this.#measuredBy) continue;
      this.#measuredBy = block.lastSenderReport;
      this.#downlink.queued(this.#queueing.measure(roundTrip, now) - uplinkQueueMs, arriving, now);
    }
  }

  tick(now: number): void {
    this.sent.tick(now);
    this.#downlink.tick(now);
    if (this.#keyframesWanted.size > 0 && now >= this.#keyframeAt) {
      if (this.#downlink.budget < Infinity) this.#keyframeAt = now + WEAK_KEYFRAME_INTERVAL_MS;
      for (const { chosen } of this.#keyframesWanted) chosen?.wantKeyframe();
      this.#keyframesWanted.clear();
    }
    if (now < this.#reportAt) return;
    this.#reportAt = now + REPORT_INTERVAL_MS;
    for (const slot of this.#slots) slot.sendReport(now);
  }

  #label(format: PayloadFormat): Labelling | undefined {
    const accepted = this.#settings?.sendFormats ?? [];
    const match = counterpart(format, accepted);
    // Mode 1 includes the single units of mode 0, but not the other way round (RFC 6184 §6.3).
    if (match === undefined || packetizationMode(match) < packetizationMode(format)) return undefined;
    return {
      payloadType: match.payloadType,
      rtxPayloadType: accepted.find((other) => repairedPayloadType(other) === match.payloadType)?.payloadType,
      sendTimeExtension: this.#settings?.video?.sendTimeExtension,
    };
  }
}
