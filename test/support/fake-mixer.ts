import type {
  MediaKind,
  MediaRoom,
  MediaStream,
  Mixer,
  RoomMode,
  StreamEvents,
  StreamSettings,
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

  get openRooms(): readonly FakeRoom[] {
    return this.rooms.filter(({ closed }) => !closed);
  }

  get openStreams(): readonly FakeStream[] {
    return this.streams.filter(({ closed }) => !closed);
  }

  /** The stream behind a port that our SDP gave. */
  streamAt(port: number): FakeStream {
    const stream = this.streams.find((candidate) => candidate.port === port);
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
    const stream = new FakeStream(kind, 20_000 + 2 * this.#mixer.streams.length, events);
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

  close(): void {
    this.closed = true;
    for (const stream of [...this.streams, ...this.webRtcStreams]) stream.close();
  }
}

export class FakeStream implements MediaStream {
  readonly kind: MediaKind;
  readonly port: number;
  /** Call these to play the mixer's part: `stream.events.digit("5")`. */
  readonly events: StreamEvents;
  /** The latest. */
  settings: StreamSettings | undefined;
  readonly digits: string[] = [];
  packetsReceived = 0;
  closed = false;

  constructor(kind: MediaKind, port: number, events: StreamEvents) {
    this.kind = kind;
    this.port = port;
    this.events = events;
  }

  sendDigit(digit: string): void {
    this.digits.push(digit);
  }

  configure(settings: StreamSettings): void {
    this.settings = settings;
  }

  statistics(): Promise<StreamStatistics> {
    return Promise.resolve({ packetsReceived: this.packetsReceived, packetsLost: 0, packetsSent: 0, jitterMs: 0 });
  }

  close(): void {
    this.closed = true;
  }
}

export class FakeWebRtcStream implements WebRtcStream {
  readonly port = 19_000;
  readonly audioSsrc = 1111;
  readonly local: WebRtcEnd;
  readonly remote: WebRtcEnd;
  /** Call these to play the mixer's part: `stream.events.source("audio", 7)`. */
  readonly events: WebRtcEvents;
  /** The latest. */
  settings: WebRtcSettings = {};
  readonly digits: string[] = [];
  closed = false;

  constructor(remote: WebRtcEnd, events: WebRtcEvents) {
    this.remote = remote;
    this.events = events;
    this.local = {
      iceUfrag: "moim",
      icePwd: "a-password-of-the-mixer",
      fingerprint: `sha-256 ${Array(32).fill("5A").join(":")}`,
      setup: remote.setup === "active" ? "passive" : "active",
    };
  }

  sendDigit(digit: string): void {
    this.digits.push(digit);
  }

  configure(settings: WebRtcSettings): void {
    this.settings = settings;
  }

  statistics(): Promise<StreamStatistics> {
    return Promise.resolve({ packetsReceived: 0, packetsLost: 0, packetsSent: 0, jitterMs: 0 });
  }

  close(): void {
    this.closed = true;
  }
}
