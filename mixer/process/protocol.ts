import type { MediaKind, RoomMode, StreamSettings, StreamStatistics, WebRtcEnd, WebRtcSettings } from "../control.ts";
import type { Sound, Standing } from "../control.ts";
import type { Resumption } from "../rtp/transport.ts";

/** Given to a media process as its one argument, in JSON. */
export interface ProcessOptions {
  readonly host: string;
  readonly mediaTimeoutMs: number;
}

/** A room exists in its process for as long as it has a stream there. */
export interface OpenCommand {
  readonly type: "open";
  readonly stream: number;
  readonly room: number;
  readonly mode: RoomMode;
  readonly kind: MediaKind;
  readonly port: number;
  readonly party?: string | undefined;
  readonly resumption?: Resumption | undefined;
}

/** Follows a `listen` that succeeded. */
export interface OpenWebRtcCommand {
  readonly type: "open-webrtc";
  readonly stream: number;
  readonly room: number;
  readonly mode: RoomMode;
  readonly party: string;
  readonly remote: WebRtcEnd;
}

/** The number tells the end of one prompt from that of another that it has replaced. */
export interface NumberedPrompt {
  readonly serial: number;
  readonly sounds: readonly Sound[];
}

export type Command =
  | OpenCommand
  /** Binds the process's port for WebRTC. */
  | { readonly type: "listen"; readonly port: number }
  | OpenWebRtcCommand
  | { readonly type: "configure-webrtc"; readonly stream: number; readonly settings: WebRtcSettings }
  | { readonly type: "configure"; readonly stream: number; readonly settings: StreamSettings }
  | { readonly type: "digit"; readonly stream: number; readonly digit: string }
  | { readonly type: "standing"; readonly stream: number; readonly standing: Standing }
  /** Without a prompt, it stops the one that is playing. */
  | { readonly type: "play"; readonly stream: number; readonly prompt?: NumberedPrompt | undefined }
  | { readonly type: "announce"; readonly room: number; readonly sound: Sound }
  | { readonly type: "statistics"; readonly stream: number }
  | { readonly type: "close"; readonly stream: number }
  | { readonly type: "ping" };

export type Reply =
  | { readonly type: "done" }
  | { readonly type: "opened"; readonly local: WebRtcEnd; readonly audioSsrc: number }
  | { readonly type: "statistics"; readonly statistics: StreamStatistics }
  /** `busy` says that another port may do. */
  | { readonly type: "refused"; readonly busy: boolean; readonly cause: string };

export type StreamNotice =
  | { readonly type: "source"; readonly kind: MediaKind; readonly ssrc: number }
  | { readonly type: "digit"; readonly digit: string }
  | { readonly type: "played"; readonly serial: number }
  | { readonly type: "silent" }
  | { readonly type: "failed"; readonly cause: string }
  | { readonly type: "checkpoint"; readonly resumption: Resumption };

/** A process runs its commands one at a time and replies to each, so replies need no identifiers. */
export type Upstream = { readonly reply: Reply } | { readonly stream: number; readonly notice: StreamNotice };
