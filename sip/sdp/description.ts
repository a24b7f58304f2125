/** A session description (RFC 4566), with each session-level default already applied to its streams. */
export interface Sdp {
  readonly origin: SdpOrigin;
  /** The value of `t=`. */
  readonly timing: string;
  /** Session-level attributes other than the direction. */
  readonly attributes: readonly SdpAttribute[];
  readonly media: readonly SdpMedia[];
}

export interface SdpOrigin {
  readonly username: string;
  /** Text, like `version`, because both may need 64 bits (RFC 3264 §5). */
  readonly sessionId: string;
  readonly version: string;
  readonly address: string;
}

export type SdpDirection = "sendrecv" | "sendonly" | "recvonly" | "inactive";

/** One `m=` line and what follows it. */
export interface SdpMedia {
  /** In lower case. */
  readonly kind: string;
  /** Zero for a stream that is rejected or removed. */
  readonly port: number;
  readonly protocol: string;
  /** The RTP formats whose encoding is known, best first. */
  readonly formats: readonly SdpFormat[];
  /** The rest of the format list: payload types that nothing defines, or the formats of another protocol. */
  readonly otherFormats?: readonly string[];
  /** An IP address or a host name. When writing, the origin's is the default. */
  readonly address?: string;
  readonly direction: SdpDirection;
  /** The most that the author wants to receive, in bits a second (RFC 4566 §5.8, RFC 3890). */
  readonly bandwidth?: number;
  readonly packetTime?: number;
  readonly maxPacketTime?: number;
  /** RFC 3605. */
  readonly rtcpPort?: number;
  /** RFC 5761. */
  readonly rtcpMux?: boolean;
  /** RFC 5888. */
  readonly mid?: string;
  readonly crypto?: readonly SdpCrypto[];
  /** The attributes that have no field here. */
  readonly attributes?: readonly SdpAttribute[];
}

export interface SdpFormat {
  readonly payloadType: number;
  readonly name: string;
  readonly clockRate: number;
  readonly channels?: number;
  /** The text of `a=fmtp`. */
  readonly parameters?: string;
  /** The values of `a=rtcp-fb` (RFC 4585 §4.2), those given for `*` included. */
  readonly feedback?: readonly string[];
}

/** `a=crypto` (RFC 4568 §4). */
export interface SdpCrypto {
  readonly tag: number;
  /** In upper case. */
  readonly suite: string;
  readonly keyParameters: string;
  readonly sessionParameters?: readonly string[];
}

export interface SdpAttribute {
  readonly name: string;
  readonly value?: string;
}
