import type { MediaKind, RoomMode, StreamSettings, StreamStatistics, WebRtcEnd, WebRtcSettings } from "../control.ts";
import type { Resumption, Sound, Standing } from "../control.ts";

/** Milliseconds on a clock that never steps, and that all the processes of a machine share. */
export function machineTime(): number {
  return Number(process.hrtime.bigint() / 1_000_000n);
}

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

/** For a stream that is open. */
export type SessionCommand =
  | { readonly type: "configure-webrtc"; readonly stream: number; readonly settings: WebRtcSettings }
  | { readonly type: "configure"; readonly stream: number; readonly settings: StreamSettings }
  | { readonly type: "digit"; readonly stream: number; readonly digit: string }
  | { readonly type: "standing"; readonly stream: number; readonly standing: Standing }
  /** Without a prompt, it stops the one that is playing. */
  | { readonly type: "play"; readonly stream: number; readonly prompt?: NumberedPrompt | undefined }
  | { readonly type: "statistics"; readonly stream: number };

export type Command =
  /** Samples at the mix rate, in the machine's byte order and base64. They come before all else. */
  | { readonly type: "sound"; readonly sound: Sound; readonly samples: string }
  | OpenCommand
  /** A recording is closed like a stream, and like one keeps its room in being. */
  | { readonly type: "record"; readonly stream: number; readonly room: number }
  /** Binds the process's port for WebRTC. */
  | { readonly type: "listen"; readonly port: number }
  | OpenWebRtcCommand
  | SessionCommand
  | { readonly type: "announce"; readonly room: number; readonly sound: Sound }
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
  /** Opus frames in base64, and the `machineTime` at which the last one ends. */
  | { readonly type: "recorded"; readonly frames: readonly string[]; readonly endAt: number }
  | { readonly type: "silent" }
  | { readonly type: "failed"; readonly cause: string }
  | { readonly type: "checkpoint"; readonly resumption: Resumption };

/** A process runs its commands one at a time and replies to each, so replies need no identifiers. */
export type Upstream = { readonly reply: Reply } | { readonly stream: number; readonly notice: StreamNotice };
