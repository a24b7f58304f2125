import type { MediaKind, Sound, Standing, StreamStatistics } from "../../mixer/index.ts";
import type { Result, SdpFlow } from "../../sip/index.ts";
import type { LegSnapshot } from "./leg-snapshot.ts";

export const ENDED = "The call has ended";

export const BOTH_WAYS: SdpFlow = { sends: true, receives: true };

/** A leg of a `call` has audio only, and the other party hears its music on hold. */
export type LegPurpose = "conference" | "call";

/** The two ends of a call's signalling, as IP addresses. */
export interface LegAddresses {
  /** What to put in our SDP. */
  readonly local: string;
  /** Where the peer's SIP messages come from. */
  readonly remote: string;
}

/** One stream as the roster shows it (RFC 4575 §5.8). */
export interface StreamDescription {
  readonly id: string;
  readonly kind: MediaKind;
  /** Known from the peer's first packet. */
  readonly ssrc?: number;
  /** The picture is a shared screen (RFC 4796). */
  readonly content?: "slides";
  /** As the participant sees it. */
  readonly direction: "sendrecv" | "sendonly" | "recvonly" | "inactive";
}

export interface StreamCoding {
  /** The encoding name of what we send. */
  readonly codec: string;
  readonly encryption: "none" | "sdes-srtp" | "dtls-srtp";
}

export interface LegEvents {
  /** `streams` or `held` has changed. */
  changed(): void;
  /** The room needs a new offer sent to this peer. */
  renegotiate(): void;
  digit(digit: string): void;
  /** The latest prompt has run to its end, or could not be played. Not for one that was replaced or stopped. */
  played?(): void;
  /**
   * `snapshot()` has changed and must be stored again. After an offer or an answer of ours this comes before its text
   * is returned, so that the snapshot can be stored before the text is sent.
   */
  snapshotChanged?(): void;
  /** Nothing has come on any stream for the media timeout. Repeats. */
  silent(): void;
  failed(cause: string): void;
}

export interface OfferOptions {
  /**
   * Offers new streams on RTP/SAVP instead of RTP/AVP with a key. baresip and linphone answer 488 to the latter when
   * set to insist on SRTP, so a dial-out that gets 488 is worth one more try with this.
   */
  readonly requireSrtp?: boolean;
  /** The most that we do on each stream. Both ways by default. */
  readonly wish?: SdpFlow;
}

/** Offers and answers (RFC 3264) on one side, the mixer's streams on the other. */
export interface NegotiatedLeg {
  readonly streams: readonly StreamDescription[];
  /** The peer has put the room on hold (RFC 3264 §8.4). */
  readonly held: boolean;
  /** Of the first of `streams`. */
  readonly coding: StreamCoding | undefined;
  /** Why `answer` would fail, ports aside. Changes nothing. */
  check(offer: string, addresses: LegAddresses): Result<unknown>;
  /** A failure leaves the session as it was. Rejects when the mixer has no port. */
  answer(offer: string, addresses: LegAddresses, wish?: SdpFlow): Promise<Result<string>>;
  /** Changes nothing until `accept`, so a refused offer needs no undoing. Rejects when the mixer has no port. */
  offer(localAddress: string, options?: OfferOptions): Promise<string>;
  /** Takes the answer to the last `offer`. */
  accept(answer: string, addresses: LegAddresses): Result<void>;
  /** Undefined for WebRTC, before the first complete exchange, and once closed. */
  snapshot(): LegSnapshot | undefined;
  close(): void;
}

/** The media of one call. */
export interface MediaLeg extends NegotiatedLeg {
  /** It was restored at another address or on other ports, and no exchange has told the peer yet. */
  readonly displaced: boolean;
  /** For a leg that has just been restored, with our address if that has changed. Resolves when its ports are open. */
  resume(newAddress: string | undefined): Promise<void>;
  /** Admitted and not muted until this says otherwise. It may come before any offer. */
  setStanding(standing: Standing): void;
  /** Plays to this leg alone, in place of any earlier prompt. It starts once media flows. */
  play(sounds: readonly Sound[]): void;
  stopPlaying(): void;
  sendDigit(digit: string): void;
  /** Packets are counted over all its streams, and jitter is that of the audio. */
  statistics(): Promise<StreamStatistics>;
}
