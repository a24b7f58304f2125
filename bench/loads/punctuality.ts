import { type RtpHeader, timestampDistance } from "../../mixer/rtp/packet.ts";
import { PACKET_MS } from "./voices.ts";

/** A receiver that keeps one packet in hand would have run dry. */
const LATE_MS = PACKET_MS;

export interface Frames {
  readonly due: number;
  readonly missing: number;
  /** Came more than a packet time behind their schedule. */
  readonly late: number;
  readonly worstMs: number;
}

/** Holds one stream to the schedule of its own timestamps, which is fixed by its most punctual packet. */
export class Punctuality {
  readonly #ticksPerMs: number;
  readonly #transits: number[] = [];
  #first: number | undefined;

  constructor(clockRate: number) {
    this.#ticksPerMs = clockRate / 1000;
  }

  note({ timestamp }: Pick<RtpHeader, "timestamp">, at: number): void {
    this.#transits.push(at - timestampDistance(timestamp, (this.#first ??= timestamp)) / this.#ticksPerMs);
  }

  /** For a stream that should have run for all of this time. One frame may rightly fall just outside it. */
  over(milliseconds: number): Frames {
    const transits = this.#transits;
    const best = transits.reduce((least, transit) => Math.min(least, transit), Infinity);
    const due = Math.max(transits.length, Math.floor(milliseconds / PACKET_MS) - 1);
    return {
      due,
      missing: due - transits.length,
      late: transits.filter((transit) => transit - best > LATE_MS).length,
      worstMs: transits.reduce((worst, transit) => Math.max(worst, transit - best), 0),
    };
  }
}
