import type { Catalogue } from "../codecs/catalogue.ts";
import type { RoomMode, Sound } from "../control.ts";
import type { PolledPorts } from "../linux/polled-ports.ts";
import { MixRoom } from "../mix/room.ts";
import { RecordingTap } from "../recording/tap.ts";
import { RelayRoom } from "../relay/room.ts";
import type { Room } from "../rtp/leg.ts";
import { RtpSession } from "../rtp/session.ts";
import { Transport } from "../rtp/transport.ts";
import { Playback } from "../sounds/playback.ts";
import { Bundle } from "../webrtc/bundle.ts";
import { Connection } from "../webrtc/connection.ts";
import { type Library, loadLibrary, WebRtcPort } from "../webrtc/port.ts";
import { DGRAM_PORTS } from "./dgram-ports.ts";
import { Pacer } from "./pacer.ts";
import { PortPair } from "./port-pair.ts";
import { machineTime, type NumberedPrompt, type SessionCommand } from "./protocol.ts";
import type { Command, OpenCommand, OpenWebRtcCommand, ProcessOptions, Reply, StreamNotice } from "./protocol.ts";
import { sleepLightly, sleepSoundly } from "./sleep.ts";

/** One command often brings another, as when a call is set up. */
const ATTENTION_MS = 50;
const POLL_INTERVAL_MS = 100;
const BUSY_PORT_CODES: readonly unknown[] = ["EADDRINUSE", "EACCES"];
const DONE: Reply = { type: "done" };

interface Stream {
  readonly room: number;
  readonly wire: PortPair | Connection;
  readonly session: RtpSession | Bundle;
}

const ORIGIN = performance.timeOrigin;

/** Milliseconds since 1970 that never step, whatever happens to the system's clock. */
function now(): number {
  return ORIGIN + performance.now();
}

/** The rooms of one media process, joined to real sockets and real time. */
export class Engine {
  readonly #options: ProcessOptions;
  readonly #catalogue: Catalogue;
  readonly #polledPorts: PolledPorts | undefined;
  readonly #notify: (stream: number, notice: StreamNotice) => void;
  readonly #rooms = new Map<number, Room>();
  readonly #streams = new Map<number, Stream>();
  readonly #recordings = new Map<number, { readonly room: number; readonly tap: RecordingTap }>();
  /** The streams whose packets must be read as they arrive. */
  readonly #impatient = new Set<number>();
  readonly #sounds = new Map<Sound, Int16Array>();
  #webRtcPort: WebRtcPort | undefined;
  #pacer: Pacer | undefined;
  #attentiveUntil = 0;
  #wokeAt = 0;
  #pollAt = 0;

  constructor(
    options: ProcessOptions,
    catalogue: Catalogue,
    polledPorts: PolledPorts | undefined,
    notify: (stream: number, notice: StreamNotice) => void,
  ) {
    this.#options = options;
    this.#catalogue = catalogue;
    this.#polledPorts = polledPorts;
    this.#notify = notify;
  }

  async execute(command: Command): Promise<Reply> {
    if (command.type === "ping") return DONE;
    this.#attentiveUntil = Infinity;
    const reply = await this.#execute(command);
    this.#attentiveUntil = now() + ATTENTION_MS;
    return reply;
  }

  async #execute(command: Exclude<Command, { type: "ping" }>): Promise<Reply> {
    switch (command.type) {
      case "sound":
        this.#sounds.set(command.sound, new Int16Array(Uint8Array.from(Buffer.from(command.samples, "base64")).buffer));
        return DONE;
      case "open":
        return this.#open(command);
      case "listen":
        return this.#listen(command.port);
      case "open-webrtc":
        return this.#openWebRtc(command);
      case "record":
        return this.#record(command.stream, command.room);
      case "announce":
        this.#rooms.get(command.room)?.announce(this.#sound(command.sound));
        return DONE;
      case "close":
        return this.#close(command.stream);
      default:
        return this.#control(command);
    }
  }

  #control(command: SessionCommand): Reply {
    const stream = this.#streams.get(command.stream);
    if (stream === undefined) return { type: "refused", busy: false, cause: "no such stream" };
    switch (command.type) {
      case "configure":
        if (stream.session instanceof RtpSession) stream.session.configure(command.settings, now());
        return DONE;
      case "configure-webrtc":
        if (stream.session instanceof Bundle) stream.session.configure(command.settings, now());
        return DONE;
      case "digit":
        stream.session.sendDigit(command.digit);
        return DONE;
      case "standing":
        stream.session.setStanding(command.standing);
        return DONE;
      case "play":
        stream.session.play(command.prompt && this.#playback(command.stream, command.prompt), now());
        return DONE;
      case "statistics":
        return { type: "statistics", statistics: stream.session.statistics() };
    }
  }

  #sound(name: Sound): Int16Array {
    return this.#sounds.get(name) ?? new Int16Array();
  }

  #playback(stream: number, { serial, sounds }: NumberedPrompt): Playback {
    const samples = sounds.map((name) => this.#sound(name));
    return new Playback(samples, () => this.#notify(stream, { type: "played", serial }));
  }

  #record(id: number, roomId: number): Reply {
    const room = this.#room(roomId, "mix");
    if (!(room instanceof MixRoom)) throw new Error("Only a mixing room can be recorded");
    const tap = new RecordingTap(this.#catalogue, (batch) => {
      const frames = batch.map((frame) => Buffer.from(frame).toString("base64"));
      this.#notify(id, { type: "recorded", frames, endAt: machineTime() });
    });
    room.taps.add(tap);
    this.#recordings.set(id, { room: roomId, tap });
    this.#keepTime();
    return DONE;
  }

  #close(id: number): Reply {
    const [stream, recording] = [this.#streams.get(id), this.#recordings.get(id)];
    const roomId = (stream ?? recording)?.room;
    if (roomId === undefined) return DONE;
    stream?.session.close(now());
    stream?.wire.close();
    recording?.tap.close();
    const room = this.#rooms.get(roomId);
    if (recording !== undefined && room instanceof MixRoom) room.taps.delete(recording.tap);
    this.#streams.delete(id);
    this.#impatient.delete(id);
    this.#recordings.delete(id);
    const remaining = [...this.#streams.values(), ...this.#recordings.values()];
    if (remaining.every((other) => other.room !== roomId)) this.#rooms.delete(roomId);
    return DONE;
  }

  async #open({ stream, room: roomId, mode, kind, port, party, resumption }: OpenCommand): Promise<Reply> {
    // Relayed sound cannot wait for a tick, and a phone's keyframe would overflow its socket.
    const polled = mode === "mix" && kind === "audio" ? this.#polledPorts : undefined;
    let ports: PortPair;
    try {
      ports = await PortPair.open(polled ?? DGRAM_PORTS, this.#options.host, port);
    } catch (error) {
      if (!(error instanceof Error)) throw error;
      return { type: "refused", busy: "code" in error && BUSY_PORT_CODES.includes(error.code), cause: error.message };
    }
    const session = new RtpSession({
      kind,
      party,
      room: this.#room(roomId, mode),
      path: (events) => new Transport(ports, events, resumption),
      mediaTimeoutMs: this.#options.mediaTimeoutMs,
      resumption,
      events: {
        source: (ssrc) => this.#notify(stream, { type: "source", kind, ssrc }),
        digit: (digit) => this.#notify(stream, { type: "digit", digit }),
        silent: () => this.#notify(stream, { type: "silent" }),
        checkpoint: (latest) => this.#notify(stream, { type: "checkpoint", resumption: latest }),
      },
    });
    for (const channel of ["rtp", "rtcp"] as const) {
      ports[channel].listen((datagram, from, waitedMs) => {
        session.path.receive(channel, datagram, from, (polled ? this.#wokeAt : now()) - waitedMs);
      });
    }
    if (polled === undefined) this.#impatient.add(stream);
    this.#add(stream, { room: roomId, wire: ports, session });
    return DONE;
  }

  async #listen(port: number): Promise<Reply> {
    let library: Library;
    try {
      library = await loadLibrary();
    } catch (error) {
      process.stderr.write(`Cannot load node-datachannel: ${String(error)}\n`);
      return {
        type: "refused",
        busy: false,
        cause: "This server cannot load its WebRTC library, so only phones can join",
      };
    }
    try {
      this.#webRtcPort = new WebRtcPort(library, this.#options.host, port);
      return DONE;
    } catch (error) {
      return { type: "refused", busy: true, cause: String(error) };
    }
  }

  #openWebRtc({ stream, room, mode, party, remote }: OpenWebRtcCommand): Reply {
    if (this.#webRtcPort === undefined) return { type: "refused", busy: false, cause: "no port is bound" };
    const failed = (cause: string): void => this.#notify(stream, { type: "failed", cause });
    let connection: Connection;
    try {
      connection = new Connection(this.#webRtcPort, remote, {
        connected: () => session.connected(now()),
        packet: (bytes) => session.receive(bytes, now()),
        failed,
      });
    } catch (error) {
      return { type: "refused", busy: false, cause: String(error) };
    }
    const session = new Bundle(
      {
        party,
        room: this.#room(room, mode),
        send: (packet) => connection.send(packet),
        mediaTimeoutMs: this.#options.mediaTimeoutMs,
        events: {
          source: (kind, ssrc) => this.#notify(stream, { type: "source", kind, ssrc }),
          digit: (digit) => this.#notify(stream, { type: "digit", digit }),
          silent: () => this.#notify(stream, { type: "silent" }),
          failed,
        },
      },
      now(),
    );
    this.#add(stream, { room, wire: connection, session });
    return { type: "opened", local: connection.local, audioSsrc: session.audioSsrc };
  }

  #room(id: number, mode: RoomMode): Room {
    const room =
      this.#rooms.get(id) ?? (mode === "mix" ? new MixRoom(this.#catalogue) : new RelayRoom(this.#catalogue));
    this.#rooms.set(id, room);
    return room;
  }

  #add(id: number, stream: Stream): void {
    this.#streams.set(id, stream);
    this.#keepTime();
  }

  #keepTime(): void {
    if (this.#pacer === undefined) this.#sleep((this.#pacer = new Pacer(now())));
  }

  #sleep(pacer: Pacer): void {
    const time = now();
    const sleep = this.#impatient.size > 0 || time < this.#attentiveUntil ? sleepLightly : sleepSoundly;
    sleep(pacer.nextAt - time, () => this.#wake(pacer));
  }

  #wake(pacer: Pacer): void {
    const time = (this.#wokeAt = now());
    this.#polledPorts?.read();
    for (let ticks = pacer.due(time); ticks > 0; ticks--) {
      for (const room of this.#rooms.values()) room.tick(time);
    }
    if (time >= this.#pollAt) {
      this.#pollAt = time + POLL_INTERVAL_MS;
      for (const { session } of this.#streams.values()) session.poll(time);
    }
    if (this.#rooms.size > 0) this.#sleep(pacer);
    else this.#pacer = undefined;
  }
}
