/** What the signalling process may ask of media, and what it hears back. Nothing here knows SIP or SDP. */

export type MediaKind = "audio" | "video";

/** `mix` decodes and mixes audio and switches video; `relay` fans packets out as they came. */
export type RoomMode = "mix" | "relay";

export interface PayloadFormat {
  readonly payloadType: number;
  /** The encoding name of `a=rtpmap`, compared without regard to case. */
  readonly name: string;
  /** The RTP clock, which for G.722 is 8000 (RFC 3551 §4.5.2). */
  readonly clockRate: number;
  readonly channels?: number;
  /** The text of `a=fmtp`. */
  readonly parameters?: string;
}

/** What a `mix` room can code, best first, under the payload types that we use in our own offers. */
export const MIXED_FORMATS: readonly PayloadFormat[] = [
  { payloadType: 111, name: "opus", clockRate: 48000, channels: 2, parameters: "useinbandfec=1" },
  { payloadType: 9, name: "G722", clockRate: 8000 },
  { payloadType: 0, name: "PCMU", clockRate: 8000 },
  { payloadType: 8, name: "PCMA", clockRate: 8000 },
  { payloadType: 3, name: "GSM", clockRate: 8000 },
];

/** The SDES suites (RFC 4568, 6188, 7714), each with the length in bytes of its master key and salt together. */
export const SRTP_SUITES = {
  AES_CM_128_HMAC_SHA1_80: 30,
  AES_CM_128_HMAC_SHA1_32: 30,
  AES_256_CM_HMAC_SHA1_80: 46,
  AES_256_CM_HMAC_SHA1_32: 46,
  AEAD_AES_128_GCM: 28,
  AEAD_AES_256_GCM: 44,
} as const;

export type SrtpSuite = keyof typeof SRTP_SUITES;

export interface SrtpKeys {
  readonly suite: SrtpSuite;
  /** Master key and salt in base64, for what we send. */
  readonly localKey: string;
  /** The same, for what we receive. */
  readonly remoteKey: string;
}

/** The SSRCs of one video stream that we send. Once left out of the settings, they must never return. */
export interface SlotSources {
  readonly ssrc: number;
  /** For retransmissions (RFC 4588). */
  readonly rtxSsrc?: number;
}

/** What a `mix` room needs to know of a video stream beyond its formats. */
export interface VideoSettings {
  /** One for each picture that the peer takes. Absent for a phone, which takes one under an SSRC of our choice. */
  readonly slots?: readonly SlotSources[];
  /** What the peer sends is a shared screen. */
  readonly slides: boolean;
  /** The peer answers NACKs (RFC 4585 §6.2.1). */
  readonly nack: boolean;
  /** The peer keeps to the bitrate that we give it by REMB. */
  readonly remb: boolean;
  /** The identifier, from 1 to 14, of the `abs-send-time` header extension (RFC 8285). */
  readonly sendTimeExtension?: number;
  /** The most that the peer wants to receive, in bits a second. */
  readonly maxBitrate?: number;
}

/** The outcome of one offer and answer for one stream. Each replaces the last whole. */
export interface StreamSettings {
  /** Where the peer says that it listens: an IP address, never a name. Absent when it gave none that we can use. */
  readonly remote?: { readonly address: string; readonly port: number; readonly rtcpPort: number };
  /** The address that the peer's signalling comes from. Behind NAT, this is where its media will come from. */
  readonly signallingAddress?: string;
  readonly rtcpMux: boolean;
  /** What the peer accepts, under its payload types. A `mix` room sends audio in the first. */
  readonly sendFormats: readonly PayloadFormat[];
  /** What the peer may send, `telephone-event` included, under the payload types that it will use. */
  readonly receiveFormats: readonly PayloadFormat[];
  /** The `telephone-event` that the peer accepts. */
  readonly eventFormat?: PayloadFormat | undefined;
  /** Milliseconds of audio in each packet that we send: 10, 20, 30, 40 or 60, and whole frames of the codec. */
  readonly packetTime: number;
  readonly send: boolean;
  readonly receive: boolean;
  readonly srtp?: SrtpKeys;
  /** How to ask this peer for a keyframe: `pli` (RFC 4585 §6.3.1), the default, or `fir` (RFC 5104 §4.3.1). */
  readonly keyframeRequest?: "pli" | "fir";
  readonly video?: VideoSettings;
}

/** Each is a WAV file of that name. The last four are tones, and the rest are spoken. */
export const SOUNDS = [
  "enter-pin",
  "wrong-pin",
  "goodbye",
  "locked",
  "waiting",
  "muted",
  "unmuted",
  "join",
  "leave",
  "recording-started",
  "recording-stopped",
] as const;

export type Sound = (typeof SOUNDS)[number];

/** A participant's part in the room. Key presses are reported whatever it is. */
export interface Standing {
  /** Otherwise no sound or picture passes between it and the room, and it hears only its own prompts. */
  readonly admitted: boolean;
  /** Its sound is dropped unheard. Its picture is not affected. */
  readonly muted: boolean;
}

export const FULL_STANDING: Standing = { admitted: true, muted: false };

/** What a stream of either sort can be asked. */
export interface StreamControls {
  /** To hold from the first packet, it must come before `configure`. */
  setStanding(standing: Standing): void;
  /** Plays to this peer alone, in place of any earlier prompt, once its media flows. */
  play(sounds: readonly Sound[]): void;
  stopPlaying(): void;
  /** Sends a key press, if the peer is being sent a mix and has an `eventFormat`. */
  sendDigit(digit: string): void;
  statistics(): Promise<StreamStatistics>;
  close(): void;
}

export interface RecordingEvents {
  /** It has ended without being asked to, and the file is closed. */
  stopped(cause: string): void;
}

export interface Recording {
  /** Resolves once the file is complete and closed. Never rejects, and may be called again. */
  stop(): Promise<void>;
}

export interface Endpoint {
  readonly address: string;
  readonly port: number;
}

/** Where a peer's packets come from, and where it had said that it was when they did. */
export interface Latched {
  readonly source: Endpoint;
  readonly declared?: Endpoint | undefined;
}

/** What a stream has learnt from its peer's packets, and a successor needs. Plain JSON. */
export interface Resumption {
  /** The peer's last known SRTP rollover counter. */
  readonly rollover: number;
  /** The SSRC that the roster shows for the peer. */
  readonly source?: number | undefined;
  readonly rtp?: Latched | undefined;
  readonly rtcp?: Latched | undefined;
}

/** What it takes to open a stream again after a restart. Plain JSON. */
export interface StreamSnapshot {
  readonly port: number;
  readonly resumption: Resumption;
}

export interface StreamEvents {
  /** The peer's first packet, or its first under a new SSRC. A `mix` room gives a substitute for one that is taken. */
  source(ssrc: number): void;
  /** One key press (RFC 4733): `0`–`9`, `*`, `#` or `A`–`D`. */
  digit(digit: string): void;
  /** The latest prompt has run to its end, or could not be played. */
  played?(): void;
  /** `snapshot` has changed. */
  snapshotChanged?(): void;
  /** Neither RTP nor RTCP has come for the media timeout while `receive` is on. Repeats every timeout. */
  silent(): void;
  /** The stream is closed and could not be brought back. */
  failed(cause: string): void;
}

export interface StreamStatistics {
  readonly packetsReceived: number;
  readonly packetsLost: number;
  readonly packetsSent: number;
  readonly jitterMs: number;
}

/** One RTP session with one participant. It sends and accepts nothing until it is configured. */
export interface MediaStream extends StreamControls {
  /** The RTP port. RTCP is on the next one, or on the same with `rtcpMux`. */
  readonly port: number;
  readonly snapshot: StreamSnapshot;
  configure(settings: StreamSettings): void;
}

/** One end of an ICE and DTLS association. */
export interface WebRtcEnd {
  readonly iceUfrag: string;
  readonly icePwd: string;
  /** The hash function and the certificate's hash, as in `a=fingerprint`. */
  readonly fingerprint: string;
  /** The `active` end starts the DTLS handshake. */
  readonly setup: "active" | "passive";
}

/** Addresses and keys play no part in these. */
export type WebRtcSettings = { readonly [Kind in MediaKind]?: StreamSettings };

export interface WebRtcEvents extends Omit<StreamEvents, "source" | "snapshotChanged"> {
  source(kind: MediaKind, ssrc: number): void;
}

/** Audio and video with one peer over ICE and DTLS-SRTP. It fails if it is lost, closed, or never connects. */
export interface WebRtcStream extends StreamControls {
  /** Shared by all the WebRTC streams of a media process. */
  readonly port: number;
  readonly local: WebRtcEnd;
  /** What the mix is sent under. */
  readonly audioSsrc: number;
  configure(settings: WebRtcSettings): void;
}

/** A `party` is a random word that one participant's streams share. It is also our RTCP CNAME towards them. */
export interface MediaRoom {
  /** Rejects when no port is free. */
  openStream(kind: MediaKind, events: StreamEvents, party?: string): Promise<MediaStream>;
  /**
   * Takes over from a stream of an earlier run, whose keys it may then be given. Its ports are set aside at once.
   * Rejects when they cannot be had.
   */
  restoreStream(kind: MediaKind, snapshot: StreamSnapshot, events: StreamEvents, party: string): Promise<MediaStream>;
  /** For `mix` rooms. Rejects when no port is free, or when WebRTC cannot run on this machine. */
  openWebRtc(remote: WebRtcEnd, events: WebRtcEvents, party: string): Promise<WebRtcStream>;
  /** Plays to all who are admitted, and into the recording. A sound that is already waiting is not added again. */
  play(sound: Sound): void;
  /** Records the mix to Ogg Opus, after what the file holds already. Rejects with the cause if it cannot. */
  record(path: string, events: RecordingEvents): Promise<Recording>;
  /** Closes its streams and stops its recordings too. */
  close(): void;
}

export interface Mixer {
  openRoom(mode: RoomMode): MediaRoom;
  /** Closes every room and ends the media processes. */
  close(): Promise<void>;
}

export interface MixerOptions {
  /** The IP address to bind. */
  readonly host: string;
  /** Ports that something else holds are passed over. */
  readonly ports: { readonly first: number; readonly last: number };
  /** The most media processes to run. */
  readonly processes: number;
  readonly mediaTimeoutMs: number;
  /** A folder of WAV files that replace the built-in sounds of the same names. */
  readonly prompts?: string | undefined;
  readonly log: (level: "debug" | "info" | "warn" | "error", message: string, details?: object) => void;
}
