import type { SlotPacket } from "./slot-packet.ts";

/** A power of two: three seconds at the highest bitrate that we ask for. */
const SIZE = 512;
const MAX_AGE_MS = 2000;
/** A second request this soon crossed our answer to the first. */
const MIN_INTERVAL_MS = 10;
/** Each packet sent earns part of a retransmission, so that NACKs cannot multiply the load on a congested path. */
const CREDIT_PER_PACKET = 0.25;
const MAX_CREDIT = 100;

/** What a slot has sent lately, for answering NACKs (RFC 4585 §6.2.1). */
export class History {
  readonly #packets = Array.from<SlotPacket | undefined>({ length: SIZE });
  readonly #resentAt = new Float64Array(SIZE);
  #credit = MAX_CREDIT;

  add(packet: SlotPacket): void {
    this.#packets[packet.sequence % SIZE] = packet;
    this.#resentAt[packet.sequence % SIZE] = 0;
    this.#credit = Math.min(MAX_CREDIT, this.#credit + CREDIT_PER_PACKET);
  }

  /** The packet, if it is to be sent again now. */
  recall(sequence: number, now: number): SlotPacket | undefined {
    const index = sequence % SIZE;
    const packet = this.#packets[index];
    if (packet?.sequence !== sequence || now - packet.sentAt > MAX_AGE_MS) return undefined;
    if (this.#credit < 1 || now - (this.#resentAt[index] ?? 0) < MIN_INTERVAL_MS) return undefined;
    this.#credit -= 1;
    this.#resentAt[index] = now;
    return packet;
  }
}
