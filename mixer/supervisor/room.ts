import { resolve } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import type { MediaKind, MediaRoom, MediaStream, RoomMode, StreamEvents, StreamSnapshot } from "../control.ts";
import type { Recording, RecordingEvents, Sound, WebRtcEnd, WebRtcEvents, WebRtcStream } from "../control.ts";
import type { Command, OpenCommand, Reply } from "../process/protocol.ts";
import type { MediaProcess } from "./media-process.ts";
import type { PortRange } from "./port-range.ts";
import { SupervisedRecording } from "./recording.ts";
import { SupervisedStream } from "./stream.ts";
import type { StreamOwner, Supervised } from "./supervised.ts";
import type { WebRtcPorts } from "./webrtc-ports.ts";
import { SupervisedWebRtcStream } from "./webrtc-stream.ts";

/** A room that loses this many processes within the period may be what kills them, and is given up. */
const MAX_DEATHS = 4;
const DEATH_PERIOD_MS = 30_000;
/** A media process of the run before may hold a port for a moment after its parent has gone. */
const REBIND_TRIES = 40;
const REBIND_INTERVAL_MS = 50;

/** What a room needs from the mixer that holds it. */
export interface RoomOwner {
  readonly ports: PortRange;
  readonly webRtcPorts: WebRtcPorts;
  /** Every open stream of every room, by identifier. */
  readonly streams: Map<number, Supervised>;
  /** Ports on their way back to the range. */
  readonly releasing: Set<Promise<void>>;
  /** By path, until their files are closed. */
  readonly recordings: Map<string, SupervisedRecording>;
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

  async restoreStream(
    kind: MediaKind,
    snapshot: StreamSnapshot,
    events: StreamEvents,
    party: string,
  ): Promise<MediaStream> {
    const { port } = snapshot;
    if (!this.#owner.ports.claim(port)) throw new Error(`Media port ${port} is in use, or no longer in the range`);
    const id = this.#owner.nextId();
    const opening: OpenCommand = {
      ...snapshot,
      type: "open",
      stream: id,
      room: this.#id,
      mode: this.#mode,
      kind,
      party,
    };
    try {
      await this.#reopen(opening);
    } catch (error) {
      this.#owner.ports.release(port);
      throw error;
    }
    return this.#adopt(new SupervisedStream(opening, events, this));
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

  async record(path: string, events: RecordingEvents): Promise<Recording> {
    if (this.#mode === "relay") throw new Error("A relay room has no mix to record");
    const { recordings } = this.#owner;
    const key = resolve(path);
    if (recordings.get(key)?.stopping) await recordings.get(key)?.stop();
    if (recordings.has(key)) throw new Error(`Cannot record to ${path}: it is being recorded to already`);
    if (this.#closed) throw new Error("The room is closed");
    const recording = new SupervisedRecording(this.#owner.nextId(), this.#id, events, this);
    recordings.set(key, recording);
    void recording.released.then(() => recordings.delete(key));
    await recording.open(path);
    try {
      if (!this.#closed) this.#process ??= this.#owner.chooseProcess();
    } catch (error) {
      await recording.stop();
      throw error;
    }
    // Not awaited: the caller must have the recording before it can hear that it has stopped.
    void this.#adopt(recording).rebuild();
    return recording;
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

  async #reopen(opening: OpenCommand): Promise<void> {
    for (let tries = 1, deaths = 0; deaths < MAX_DEATHS; tries++) {
      if (this.#closed) throw new Error("The room is closed");
      const process = (this.#process ??= this.#owner.chooseProcess());
      const reply = await process.request(opening);
      if (reply?.type === "done" && process === this.#process) return;
      if (reply?.type !== "refused") deaths += 1;
      else if (reply.busy && tries < REBIND_TRIES) await delay(REBIND_INTERVAL_MS);
      else throw new Error(`Cannot open media port ${opening.port} again: ${reply.cause}`);
    }
    throw new Error("The media process keeps ending");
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
