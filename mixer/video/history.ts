import type { Fragment } from "./fragment.ts";
import type { Labelling, SlotPacket } from "./slot-packet.ts";

/** A power of two: three seconds at the highest bitrate that we ask for. */
const SIZE = 512;
const MAX_AGE_MS = 2000;
/** A second request this soon crossed our answer to the first. */
const MIN_INTERVAL_MS = 10;
/** Each packet sent earns part of a retransmission, so that NACKs cannot multiply the load on a congested path. */
const CREDIT_PER_PACKET = 0.25;
const MAX_CREDIT = 100;

/** Where each of a packet's numbers is kept. */
const [SEQUENCE, TIMESTAMP, PICTURE_ID, CSRC, SENT_AT, RESENT_AT, NUMBERS] = [0, 1, 2, 3, 4, 5, 6];
const NO_CSRC = -1;

/**
 * What a slot has sent lately, for answering NACKs (RFC 4585 §6.2.1). It keeps no object for each packet, since one
 * that lives for seconds is the dearest kind to collect.
 */
export class History {
  readonly #fragments = Array.from<Fragment | undefined>({ length: SIZE });
  readonly #labellings = Array.from<Labelling | undefined>({ length: SIZE });
  readonly #numbers = new Float64Array(SIZE * NUMBERS);
  #credit = MAX_CREDIT;

  add(packet: SlotPacket): void {
    const index = packet.sequence % SIZE;
    const numbers = this.#numbers;
    const at = index * NUMBERS;
    this.#fragments[index] = packet.fragment;
    this.#labellings[index] = packet.labelling;
    numbers[at + SEQUENCE] = packet.sequence;
    numbers[at + TIMESTAMP] = packet.timestamp;
    numbers[at + PICTURE_ID] = packet.pictureId;
    numbers[at + CSRC] = packet.csrc ?? NO_CSRC;
    numbers[at + SENT_AT] = packet.sentAt;
    numbers[at + RESENT_AT] = 0;
    this.#credit = Math.min(MAX_CREDIT, this.#credit + CREDIT_PER_PACKET);
  }

  /** The packet, if it is to be sent again now. */
  recall(sequence: number, now: number): SlotPacket | undefined {
    const index = sequence % SIZE;
    const [fragment, labelling] = [this.#fragments[index], this.#labellings[index]];
    const kept = (field: number): number => this.#numbers[index * NUMBERS + field] ?? 0;
    if (fragment === undefined || labelling === undefined || kept(SEQUENCE) !== sequence) return undefined;
    if (this.#credit < 1 || now - kept(SENT_AT) > MAX_AGE_MS || now - kept(RESENT_AT) < MIN_INTERVAL_MS)
      return undefined;
    this.#credit -= 1;
    this.#numbers[index * NUMBERS + RESENT_AT] = now;
    return {
      fragment,
      labelling,
      sequence,
      timestamp: kept(TIMESTAMP),
      pictureId: kept(PICTURE_ID),
      csrc: kept(CSRC) === NO_CSRC ? undefined : kept(CSRC),
      sentAt: kept(SENT_AT),
    };
  }
}
