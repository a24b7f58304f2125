import { timestampDistance } from "./packet.ts";
import { ntpMs, type RtcpMessage } from "./rtcp.ts";

/** Reads a peer's RTP timestamps as times on its own wall clock, which its audio and video share (RFC 3550 §6.4.1). */
export class SenderClock {
  #report: { readonly ssrc: number; readonly timestamp: number; readonly ms: number } | undefined;

  /** Takes note of any sender report for `ssrc`. */
  read(messages: readonly RtcpMessage[], ssrc: number | undefined): void {
    for (const message of messages) {
      if (message.type !== "sender-report" || message.ssrc !== ssrc) continue;
      this.#report = { ssrc, timestamp: message.info.timestamp, ms: ntpMs(message.info) };
    }
  }

  /** In milliseconds. Undefined until the source has reported. */
  timeOf(ssrc: number, timestamp: number, clockRate: number): number | undefined {
    const report = this.#report;
    if (report?.ssrc !== ssrc) return undefined;
    return report.ms + (1000 * timestampDistance(timestamp, report.timestamp)) / clockRate;
  }
}
