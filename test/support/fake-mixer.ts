import type {
  MediaKind,
  MediaRoom,
  MediaStream,
  Mixer,
  Recording,
  RecordingEvents,
  Resumption,
  RoomMode,
  Sound,
  Standing,
  StreamEvents,
  StreamSettings,
  StreamSnapshot,
  StreamStatistics,
  WebRtcEnd,
  WebRtcEvents,
  WebRtcSettings,
  WebRtcStream,
} from "../../mixer/index.ts";

/** A mixer that moves no media, answers at once and remembers all that it was asked. */
export class FakeMixer implements Mixer {
  /** Closed ones included, oldest first. */
  readonly rooms: FakeRoom[] = [];
  /** Of every room, closed ones included, oldest first. */
  readonly streams: FakeStream[] = [];
  /** Of every room, closed ones included, oldest first. */
  readonly webRtcStreams: FakeWebRtcStream[] = [];
  /** Opening rejects while this many streams are open; 0 makes it always fail. */
  capacity = Infinity;
  /** Another program has these, so no stream can be restored on them. */
  readonly foreignPorts = new Set<number>();
  /** Of every room, ended ones included, oldest first. No file is written. */
  readonly recordings: FakeRecording[] = [];
  /** While set, `record` rejects with this cause. */
  recordingFailure: string | undefined;

  get openRooms(): readonly FakeRoom[] {
    return this.rooms.filter(({ closed }) => !closed);
  }

  get openStreams(): readonly FakeStream[] {
    return this.streams.filter(({ closed }) => !closed);
  }

  /** The stream behind a port that our SDP gave. */
  streamAt(port: number): FakeStream {
    const stream = this.streams.findLast((candidate) => candidate.port === port);
    if (stream === undefined) throw new Error(`No stream was opened on port ${port}`);
    return stream;
  }

  openRoom(mode: RoomMode): FakeRoom {
    const room = new FakeRoom(this, mode);
    this.rooms.push(room);
    return room;
  }

  close(): Promise<void> {
    for (const room of this.rooms) room.close();
    return Promise.resolve();
  }
}

export class FakeRoom implements MediaRoom {
  readonly mode: RoomMode;
  readonly streams: FakeStream[] = [];
  readonly webRtcStreams: FakeWebRtcStream[] = [];
  /** What was played to the whole room, oldest first. */
  readonly sounds: Sound[] = [];
  readonly recordings: FakeRecording[] = [];
  closed = false;
  readonly #mixer: FakeMixer;

  constructor(mixer: FakeMixer, mode: RoomMode) {
    this.#mixer = mixer;
    this.mode = mode;
  }

  openStream(kind: MediaKind, events: StreamEvents): Promise<FakeStream> {
    if (this.closed) return Promise.reject(new Error("The room is closed"));
    if (this.#mixer.openStreams.length >= this.#mixer.capacity) {
      return Promise.reject(new Error("No media port is free"));
    }
    const port = this.#mixer.streams.reduce((free, stream) => Math.max(free, stream.port + 2), 20_000);
    return this.#add(new FakeStream(kind, port, events));
  }

  restoreStream(kind: MediaKind, { port, resumption }: StreamSnapshot, events: StreamEvents): Promise<FakeStream> {
    if (this.closed) return Promise.reject(new Error("The room is closed"));
    if (this.#mixer.foreignPorts.has(port) || this.#mixer.openStreams.some((stream) => stream.port === port)) {
      return Promise.reject(new Error(`Media port ${port} is in use, or no longer in the range`));
    }
    return this.#add(Object.assign(new FakeStream(kind, port, events), { resumption, restored: true }));
  }

  #add(stream: FakeStream): Promise<FakeStream> {
    this.streams.push(stream);
    this.#mixer.streams.push(stream);
    return Promise.resolve(stream);
  }

  openWebRtc(remote: WebRtcEnd, events: WebRtcEvents): Promise<FakeWebRtcStream> {
    if (this.closed) return Promise.reject(new Error("The room is closed"));
    if (this.#mixer.openStreams.length >= this.#mixer.capacity) {
      return Promise.reject(new Error("No media port is free"));
    }
    const stream = new FakeWebRtcStream(remote, events);
    this.webRtcStreams.push(stream);
    this.#mixer.webRtcStreams.push(stream);
    return Promise.resolve(stream);
  }

  play(sound: Sound): void {
    this.sounds.push(sound);
  }

  record(path: string, events: RecordingEvents): Promise<FakeRecording> {
    if (this.closed) return Promise.reject(new Error("The room is closed"));
    if (this.mode === "relay") return Promise.reject(new Error("A relay room has no mix to record"));
    if (this.#mixer.recordingFailure !== undefined) return Promise.reject(new Error(this.#mixer.recordingFailure));
    const recording = new FakeRecording(path, events);
    this.recordings.push(recording);
    this.#mixer.recordings.push(recording);
    return Promise.resolve(recording);
  }

  close(): void {
    this.closed = true;
    for (const stream of [...this.streams, ...this.webRtcStreams]) stream.close();
    for (const recording of this.recordings) void recording.stop();
  }
}

export class FakeRecording implements Recording {
  readonly path: string;
  stopped = false;
  readonly #events: RecordingEvents;

  constructor(path: string, events: RecordingEvents) {
    this.path = path;
    this.#events = events;
  }

  stop(): Promise<void> {
    this.stopped = true;
    return Promise.resolve();
  }

  /** Plays the mixer's part when the disk fills. */
  fail(cause: string): void {
    if (this.stopped) return;
    this.stopped = true;
    this.#events.stopped(cause);
  }
}

abstract class FakeControls {
  abstract readonly events: Pick<StreamEvents, "played">;
  standing: Standing = { admitted: true, muted: false };
  /** Every prompt asked for, oldest first. */
  readonly prompts: (readonly Sound[])[] = [];
  /** It goes on until `finishPrompt`. */
  playing: readonly Sound[] | undefined;
  readonly digits: string[] = [];
  packetsReceived = 0;
  packetsLost = 0;
  jitterMs = 0;
  closed = false;

  setStanding(standing: Standing): void {
    this.standing = standing;
  }

  play(sounds: readonly Sound[]): void {
    this.prompts.push(sounds);
    this.playing = sounds;
  }

  stopPlaying(): void {
    this.playing = undefined;
  }

  /** Plays the mixer's part when a prompt has run to its end. */
  finishPrompt(): void {
    if (this.playing === undefined) throw new Error("No prompt is playing");
    this.playing = undefined;
    this.events.played?.();
  }

  sendDigit(digit: string): void {
    this.digits.push(digit);
  }

  statistics(): Promise<StreamStatistics> {
    const { packetsReceived, packetsLost, jitterMs } = this;
    return Promise.resolve({ packetsReceived, packetsLost, packetsSent: 0, jitterMs });
  }

  close(): void {
    this.closed = true;
  }
}

export class FakeStream extends FakeControls implements MediaStream {
  readonly kind: MediaKind;
  readonly port: number;
  /** Call these to play the mixer's part: `stream.events.digit("5")`. */
  readonly events: StreamEvents;
  /** The latest. */
  settings: StreamSettings | undefined;
  resumption: Resumption = { rollover: 0 };
  /** It took over from a stream of an earlier run. */
  restored = false;

  constructor(kind: MediaKind, port: number, events: StreamEvents) {
    super();
    this.kind = kind;
    this.port = port;
    this.events = events;
  }

  get snapshot(): StreamSnapshot {
    return { port: this.port, resumption: this.resumption };
  }

  configure(settings: StreamSettings): void {
    this.settings = settings;
  }
}

export class FakeWebRtcStream extends FakeControls implements WebRtcStream {
  readonly port = 19_000;
  readonly audioSsrc = 1111;
  readonly local: WebRtcEnd;
  readonly remote: WebRtcEnd;
  /** Call these to play the mixer's part: `stream.events.source("audio", 7)`. */
  readonly events: WebRtcEvents;
  /** The latest. */
  settings: WebRtcSettings = {};

  constructor(remote: WebRtcEnd, events: WebRtcEvents) {
    super();
    this.remote = remote;
    this.events = events;
    this.local = {
      iceUfrag: "moim",
      icePwd: "a-password-of-the-mixer",
      fingerprint: `sha-256 ${Array(32).fill("5A").join(":")}`,
      setup: remote.setup === "active" ? "passive" : "active",
    };
  }

  configure(settings: WebRtcSettings): void {
    this.settings = settings;
  }
}
