import type { MediaKind, Standing, StreamSettings, StreamSnapshot } from "../../mixer/index.ts";
import type { SdpFlow, SdpFormat, SdpMedia, SdpSessionSnapshot } from "../../sip/index.ts";
import type { Keying } from "./sdes.ts";

/** Rises when a program could misread the snapshots of an older one. */
export const SNAPSHOT_VERSION = 1;

export interface CodecSnapshot {
  readonly send: SdpFormat;
  readonly receive: readonly SdpFormat[];
  /** All that the peer is known to have, where the room may change the codec. */
  readonly capabilities: readonly SdpFormat[];
}

/** The last complete exchange on one stream. */
export interface NegotiationSnapshot {
  readonly kind: MediaKind;
  readonly position: number;
  readonly local: Omit<SdpMedia, "port">;
  readonly flow: SdpFlow;
  readonly settings: Omit<StreamSettings, "send" | "receive">;
  readonly codec: CodecSnapshot;
  readonly keying: Keying;
}

/** All that it takes to go on with a phone's media after a restart. It is plain JSON, and holds the SRTP keys. */
export interface LegSnapshot {
  readonly version: number;
  readonly party: string;
  readonly standing: Standing;
  readonly wish: SdpFlow;
  readonly owesRemoval: boolean;
  /** The address or the ports here are not those that the peer has agreed to. */
  readonly displaced?: boolean | undefined;
  readonly session: SdpSessionSnapshot;
  readonly streams: readonly { readonly negotiation: NegotiationSnapshot; readonly stream: StreamSnapshot }[];
}
