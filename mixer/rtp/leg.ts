import type { MediaKind, PayloadFormat, StreamSettings } from "../control.ts";
import type { Playback } from "../sounds/playback.ts";
import type { RtpPacket } from "./packet.ts";
import type { RtcpMessage } from "./rtcp.ts";
import type { Frame } from "./sender.ts";

/** One stream to one participant, as a room sees it. Addresses, keys and reports stay behind it. */
export interface Leg {
  readonly kind: MediaKind;
  /** The same for one participant's audio and video. */
  readonly party: string;
  /** A browser: it has been told our SSRCs, and learns from CSRCs whom it sees and hears. */
  readonly webRtc: boolean;
  /** Otherwise it must be sent nothing of the room. */
  readonly admitted: boolean;
  /** Our own. */
  readonly ssrc: number;
  readonly cname: Buffer;
  /** Sends under our own SSRC. */
  send(format: PayloadFormat, frame: Frame, now: number, csrcs?: readonly number[]): void;
  /** Sends another participant's packet, whose SSRC came from `claimSsrc`. */
  forwardRtp(packet: Buffer): void;
  /** Sends once more the very bytes that `forwardRtp` was given. */
  repeatRtp(packet: Buffer): void;
  forwardRtcp(packet: Buffer): void;
  /** Sends a feedback message at once, in a minimal compound packet (RFC 4585 §3.1). */
  sendFeedback(message: Buffer): void;
  /** The SSRC under which to forward a source: its own wherever that is safe. */
  claimSsrc(ssrc: number): number;
  releaseSsrc(ssrc: number): void;
  requestKeyframe(ssrc: number): void;
}

/** A leg's place in a room. */
export interface Member {
  /** Also when the leg's standing changes, which the settings reflect. `rekeyed` voids every SSRC that it has granted. */
  configure(settings: StreamSettings, rekeyed: boolean): void;
  /** The SSRC by which the room will know the peer's source, where that may not be its own. */
  identify?(ssrc: number): number;
  rtp(packet: RtpPacket, format: PayloadFormat, now: number): void;
  rtcp?(messages: readonly RtcpMessage[], now: number): void;
  /** The peer has turned out to be elsewhere, and may have missed all that it was sent. */
  moved?(): void;
  /** Replaces the leg's prompt. It runs its course even if the leg cannot be sent it. */
  play?(prompt: Playback | undefined): void;
  leave(): void;
}

/** Rooms are driven in steps of this length, of which every packet time is a multiple. */
export const TICK_MS = 10;

export interface Room {
  join(leg: Leg): Member;
  /** Plays a sound to all who are admitted. */
  announce(sound: Int16Array): void;
  tick(now: number): void;
}
