import type { EventEmitter } from "node:events";

export interface Codec {
  /** As in `a=rtpmap`, such as `PCMU`, `opus` or `telephone-event`. */
  readonly name: string;
  readonly clockRate: number;
  readonly channels?: number;
  /** The text of `a=fmtp`. */
  readonly parameters?: string;
}

/** Where the user's own code takes RTP, and what it can send and receive, best first. */
export interface LocalMedia {
  readonly address: string;
  readonly port: number;
  readonly codecs: readonly Codec[];
}

/** The outcome of an offer and its answer. */
export interface AgreedMedia {
  /** Where to send RTP. */
  readonly address: string;
  readonly port: number;
  /** Those that both sides have, as the peer describes them. Send with the first. */
  readonly codecs: readonly (Codec & { readonly sendPayloadType: number; readonly receivePayloadType: number })[];
  /** False while the peer holds the call. */
  readonly send: boolean;
  /** False while we hold it. */
  readonly receive: boolean;
}

export interface CallOptions {
  readonly media: LocalMedia;
  /** More headers for the INVITE, such as Subject or Accept-Contact. */
  readonly headers?: Readonly<Record<string, string>>;
}

export interface CallEnd {
  readonly by: "local" | "remote" | "failure";
  /** The final response, for a call that was never answered. */
  readonly status?: number;
  readonly cause?: string;
}

/** The peer asks us to call someone else. It is declined unless accepted within 20 seconds. */
export interface Transfer {
  readonly target: string;
  /** Places the new call, and keeps the peer told of its progress. */
  accept(media: LocalMedia): Call;
  reject(): void;
}

export interface CallEvents {
  /** A provisional response to our call, such as 180. */
  progress: [status: number];
  /** Early media, the answer, and each later change. */
  media: [media: AgreedMedia];
  transfer: [transfer: Transfer];
}

export interface Call extends EventEmitter<CallEvents> {
  readonly direction: "incoming" | "outgoing";
  readonly state: "ringing" | "active" | "ended";
  /** The other party's URI. */
  readonly peer: string;
  /** The call that answering this one will end, in an attended transfer. */
  readonly replaces: Call | undefined;
  readonly media: AgreedMedia | undefined;
  /** Rejects with a `SipError` if the call ends first. It need not be awaited. */
  readonly answered: Promise<void>;
  /** Never rejects. */
  readonly ended: Promise<CallEnd>;
  /** A header of the INVITE, such as Subject. */
  header(name: string): string | undefined;
  answer(media: LocalMedia): Promise<void>;
  /** Refuses an incoming call that is still ringing, by default with 486. */
  reject(status?: number): void;
  /** Gives up an outgoing call that is still ringing. */
  cancel(): void;
  /** Ends the call, whatever its state. */
  hangUp(): void;
  hold(): Promise<void>;
  resume(): Promise<void>;
  /** Sends the peer to an address, or to the peer of another call. Once they are connected, it hangs up. */
  transfer(to: string | Call): Promise<void>;
}
