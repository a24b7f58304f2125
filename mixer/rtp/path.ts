import type { Resumption, StreamSettings } from "../control.ts";
import type { RtpPacket } from "./packet.ts";
import type { RtcpMessage } from "./rtcp.ts";

export interface PathEvents {
  /** Returns whether the packet was in an agreed format. Only such a packet can latch. */
  rtp(packet: RtpPacket, now: number): boolean;
  rtcp(messages: readonly RtcpMessage[], now: number): void;
  /** RTP goes somewhere else from now on, so what was sent so far may never have arrived. */
  moved(): void;
}

/** How a session's packets reach its peer: over a pair of ports, or in a WebRTC bundle. */
export interface Path {
  /** The same object until something in it changes. Absent where no successor could take over. */
  readonly resumption?: Resumption;
  /** Returns whether our key changed, which ends every SSRC that we send under. */
  configure(settings: StreamSettings, now: number): boolean;
  /** Returns whether the packet left. */
  sendRtp(packet: Buffer): boolean;
  /** Takes only the very bytes that `sendRtp` was given. Any others would reuse a keystream. */
  repeatRtp(packet: Buffer): void;
  sendRtcp(packet: Buffer): void;
  /** An SSRC that is safe to send under: `wanted`, if that is. */
  claimSsrc(wanted: number): number;
  releaseSsrc(ssrc: number): void;
}
