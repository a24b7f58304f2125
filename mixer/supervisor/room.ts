import type { MediaKind, MediaRoom, MediaStream, RoomMode, StreamEvents } from "../control.ts";
import type { Recording, RecordingEvents, Sound, WebRtcEnd, WebRtcEvents, WebRtcStream } from "../control.ts";
import type { Command, OpenCommand, Reply } from "../process/protocol.ts";
import type { MediaProcess } from "./media-process.ts";
import type { PortRange } from "./port-range.ts";
import { SupervisedStream } from "./stream.ts";
import type { StreamOwner, Supervised } from "./supervised.ts";
import type { WebRtcPorts } from "./webrtc-ports.ts";
import { SupervisedWebRtcStream } from "./webrtc-stream.ts";

/** A room that loses this many processes within the period may be what kills them, and is given up. */
const MAX_DEATHS = 4;
const DEATH_PERIOD_MS = 30_000;

/** What a room needs from the mixer that holds it. */
export interface RoomOwner {
  readonly ports: PortRange;
  readonly webRtcPorts: WebRtcPorts;
  /** Every open stream of every room, by identifier. */
  readonly streams: Map<number, Supervised>;
  /** Ports on their way back to the range. */
  readonly releasing: Set<Promise<void>>;
  nextId(): number;
  chooseProcess(): MediaProcess;
  closed(room: SupervisedRoom): void;
}

/** The parent's record of a room. It is given a process when its first stream opens. */
export class SupervisedRoom implements MediaRoom, StreamOwner {
  readonly #id: number;
  readonly #mode: RoomMode;
  readonly #owner: RoomOwner;
  readonly #streams = new Set<Supervised>();
  #process: MediaProcess | undefined;
  #deaths: number[] = [];
  #closed = false;

  constructor(mode: RoomMode, owner: RoomOwner) {
    this.#id = owner.nextId();
    this.#mode = mode;
    this.#owner = owner;
  }

  get process(): MediaProcess | undefined {
    return this.#process;
  }

  get size(): number {
    return this.#streams.size;
  }

  async openStream(kind: MediaKind, events: StreamEvents, party?: string): Promise<MediaStream> {
    const stream =
      (await this.#openOnFreePort(kind, events, party)) ?? (await this.#openOnReleasedPort(kind, events, party));
    if (stream === undefined) throw new Error("No media port is free");
    return stream;
  }

  async openWebRtc(remote: WebRtcEnd, events: WebRtcEvents, party: string): Promise<WebRtcStream> {
    for (let deaths = 0; deaths < MAX_DEATHS; deaths++) {
      if (this.#closed) throw new Error("The room is closed");
      const process = (this.#process ??= this.#owner.chooseProcess());
      const port = await this.#owner.webRtcPorts.of(process);
      if (port === undefined) continue;
      const id = this.#owner.nextId();
      const reply = await process.request({
        type: "open-webrtc",
        stream: id,
        room: this.#id,
        mode: this.#mode,
        party,
        remote,
      });
      if (reply?.type === "refused") throw new Error(`Cannot open a WebRTC transport: ${reply.cause}`);
      if (reply?.type === "opened" && process === this.#process) {
        return this.#adopt(new SupervisedWebRtcStream({ ...reply, id, port }, events, this));
      }
    }
    throw new Error("The media process keeps ending");
  }

  play(sound: Sound): void {
    void this.request({ type: "announce", room: this.#id, sound });
  }

  async record(_path: string, _events: RecordingEvents): Promise<Recording> {
    throw new Error(this.#mode === "relay" ? "A relay room has no mix to record" : "Recording is not available");
  }

  close(): void {
    this.#closed = true;
    for (const stream of this.#streams) stream.close();
    this.#owner.closed(this);
  }

  async request(command: Command): Promise<Reply | undefined> {
    return this.#process?.request(command);
  }

  closed(stream: Supervised, port: number | undefined): void {
    this.#streams.delete(stream);
    this.#owner.streams.delete(stream.id);
    const released = this.request({ type: "close", stream: stream.id }).then(() => {
      if (port !== undefined) this.#owner.ports.release(port);
      this.#owner.releasing.delete(released);
    });
    this.#owner.releasing.add(released);
  }

  /** Moves to another process, since its own has died. */
  rebuild(cause: string, now: number): void {
    this.#process = undefined;
    this.#deaths = [...this.#deaths.filter((time) => now - time < DEATH_PERIOD_MS), now].slice(-MAX_DEATHS);
    if (this.#deaths.length === MAX_DEATHS) {
      for (const stream of this.#streams) stream.fail(`The media process keeps ending (${cause})`);
    } else if (this.#streams.size > 0) {
      try {
        this.#process = this.#owner.chooseProcess();
      } catch (error) {
        for (const stream of this.#streams) stream.fail(`Cannot start a media process: ${String(error)}`);
      }
      for (const stream of this.#streams) void stream.rebuild();
    }
  }

  async #openOnReleasedPort(kind: MediaKind, events: StreamEvents, party?: string): Promise<MediaStream | undefined> {
    await Promise.all(this.#owner.releasing);
    return this.#openOnFreePort(kind, events, party);
  }

  async #openOnFreePort(kind: MediaKind, events: StreamEvents, party?: string): Promise<MediaStream | undefined> {
    const { ports } = this.#owner;
    for (let untried = ports.available, deaths = 0; untried > 0;) {
      if (this.#closed) throw new Error("The room is closed");
      const process = (this.#process ??= this.#owner.chooseProcess());
      const port = ports.take();
      if (port === undefined) break;
      const id = this.#owner.nextId();
      const opening: OpenCommand = { type: "open", stream: id, room: this.#id, mode: this.#mode, kind, port, party };
      const reply = await process.request(opening);
      if (reply?.type === "done" && process === this.#process)
        return this.#adopt(new SupervisedStream(opening, events, this));

      ports.release(port);
      if (reply?.type !== "refused") {
        if (++deaths === MAX_DEATHS) throw new Error("The media process keeps ending");
      } else if (reply.busy) untried -= 1;
      else throw new Error(`Cannot open a media port: ${reply.cause}`);
    }
    return undefined;
  }

  #adopt<Stream extends Supervised>(stream: Stream): Stream {
    this.#streams.add(stream);
    this.#owner.streams.set(stream.id, stream);
    if (!this.#closed) return stream;
    stream.close();
    throw new Error("The room is closed");
  }
}
