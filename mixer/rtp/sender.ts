import { randomInt } from "node:crypto";
import type { PayloadFormat } from "../control.ts";
import { writeRtp } from "./packet.ts";
import { ntpTime, type SenderInfo } from "./rtcp.ts";

/** A stretch of coded audio, placed on its room's clock. */
export interface Frame {
  readonly payload: Uint8Array;
  readonly startMs: number;
  readonly durationMs: number;
}

export function randomSsrc(): number {
  return randomInt(1, 2 ** 32);
}

/** Our own synchronization source in one session. */
export class Sender {
  readonly ssrc = randomSsrc();
  readonly #firstTimestamp = randomInt(2 ** 32);
  /** Starts far from the wrap, so that early loss cannot cost an SRTP peer its rollover count (RFC 3711 §3.3.1). */
  #sequence = randomInt(2 ** 15);
  #packets = 0;
  #octets = 0;
  #packetsAtReport = 0;
  #clockRate = 0;
  #endMs = -1;
  #sentAt = 0;

  write(format: PayloadFormat, frame: Frame, now: number, csrcs?: readonly number[]): Buffer {
    const marker = frame.startMs !== this.#endMs;
    this.#clockRate = format.clockRate;
    this.#endMs = frame.startMs + frame.durationMs;
    this.#sentAt = now;
    this.#packets += 1;
    this.#octets += frame.payload.length;
    this.#sequence = (this.#sequence + 1) & 0xffff;
    const timestamp = this.#timestampAt(frame.startMs);
    const { payloadType } = format;
    return writeRtp(
      { marker, payloadType, sequence: this.#sequence, timestamp, ssrc: this.ssrc },
      frame.payload,
      csrcs,
    );
  }

  /** Undefined if nothing was sent since the last report. */
  report(now: number): SenderInfo | undefined {
    if (this.#packets === this.#packetsAtReport) return undefined;
    this.#packetsAtReport = this.#packets;
    const timestamp = this.#timestampAt(this.#endMs + now - this.#sentAt);
    return { ...ntpTime(now), timestamp, packets: this.#packets, octets: this.#octets };
  }

  #timestampAt(ms: number): number {
    return (this.#firstTimestamp + Math.round((ms * this.#clockRate) / 1000)) >>> 0;
  }
}
