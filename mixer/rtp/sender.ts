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
  #eventMs = -1;
  #sentAt = 0;

  write(format: PayloadFormat, frame: Frame, now: number, csrcs?: readonly number[]): Buffer {
    const marker = frame.startMs !== this.#endMs;
    this.#clockRate = format.clockRate;
    this.#endMs = frame.startMs + frame.durationMs;
    this.#sentAt = now;
    return this.#packet(format.payloadType, marker, frame, csrcs);
  }

  /** An event shares the audio's source and clock, and only its first packet is marked (RFC 4733 §2.2). */
  writeEvent({ payloadType }: PayloadFormat, audio: PayloadFormat, event: Frame): Buffer {
    const marker = event.startMs !== this.#eventMs;
    this.#eventMs = event.startMs;
    this.#clockRate = audio.clockRate;
    return this.#packet(payloadType, marker, event);
  }

  /** Undefined if nothing was sent since the last report. */
  report(now: number): SenderInfo | undefined {
    if (this.#packets === this.#packetsAtReport) return undefined;
    this.#packetsAtReport = this.#packets;
    const timestamp = this.#timestampAt(this.#endMs + now - this.#sentAt);
    return { ...ntpTime(now), timestamp, packets: this.#packets, octets: this.#octets };
  }

  #packet(payloadType: number, marker: boolean, { payload, startMs }: Frame, csrcs?: readonly number[]): Buffer {
    this.#packets += 1;
    this.#octets += payload.length;
    this.#sequence = (this.#sequence + 1) & 0xffff;
    const timestamp = this.#timestampAt(startMs);
    return writeRtp({ marker, payloadType, sequence: this.#sequence, timestamp, ssrc: this.ssrc }, payload, csrcs);
  }

  #timestampAt(ms: number): number {
    return (this.#firstTimestamp + Math.round((ms * this.#clockRate) / 1000)) >>> 0;
  }
}
