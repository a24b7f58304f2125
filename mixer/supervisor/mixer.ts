import type { MediaRoom, Mixer, MixerOptions, RoomMode } from "../control.ts";
import { SOUNDS } from "../control.ts";
import { loadSounds, type SoundLibrary } from "../sounds/library.ts";
import { MediaProcess } from "./media-process.ts";
import { PortRange } from "./port-range.ts";
import type { SupervisedRecording } from "./recording.ts";
import { type RoomOwner, SupervisedRoom } from "./room.ts";
import type { Supervised } from "./supervised.ts";
import { WebRtcPorts } from "./webrtc-ports.ts";

/** Spreads rooms over media processes, and replaces a process that dies. */
class Supervisor implements Mixer, RoomOwner {
  readonly ports: PortRange;
  readonly webRtcPorts: WebRtcPorts;
  readonly streams = new Map<number, Supervised>();
  readonly releasing = new Set<Promise<void>>();
  readonly recordings = new Map<string, SupervisedRecording>();
  readonly #sounds: SoundLibrary;
  readonly #options: MixerOptions;
  readonly #rooms = new Set<SupervisedRoom>();
  readonly #processes = new Set<MediaProcess>();
  #lastId = 0;
  #closing: Promise<unknown> | undefined;

  constructor(options: MixerOptions) {
    this.#options = options;
    this.#sounds = loadSounds(options.prompts);
    for (const file of this.#sounds.unused) {
      options.log("warn", `A file in the prompts folder is not used; the names are ${SOUNDS.join(", ")}`, { file });
    }
    this.ports = new PortRange(options.ports.first, options.ports.last);
    this.webRtcPorts = new WebRtcPorts(this.ports);
  }

  openRoom(mode: RoomMode): MediaRoom {
    const room = new SupervisedRoom(mode, this);
    this.#rooms.add(room);
    if (this.#closing !== undefined) room.close();
    return room;
  }

  async close(): Promise<void> {
    for (const room of this.#rooms) room.close();
    await (this.#closing ??= Promise.all([...this.#processes, ...this.recordings.values()].map((part) => part.stop())));
  }

  nextId(): number {
    return ++this.#lastId;
  }

  closed(room: SupervisedRoom): void {
    this.#rooms.delete(room);
  }

  /** An idle process, else a new one while that is allowed, else the least loaded. */
  chooseProcess(): MediaProcess {
    const loads = new Map([...this.#processes].map((process) => [process, 0]));
    for (const { process, size } of this.#rooms) {
      if (process !== undefined) loads.set(process, (loads.get(process) ?? 0) + Math.max(1, size));
    }
    const [lightest] = [...loads].filter(([process]) => this.#processes.has(process)).sort((a, b) => a[1] - b[1]);
    if (lightest === undefined) return this.#spawn();
    const [process, load] = lightest;
    return load > 0 && this.#processes.size < this.#options.processes ? this.#spawn() : process;
  }

  #spawn(): MediaProcess {
    const { host, mediaTimeoutMs, log } = this.#options;
    const process: MediaProcess = new MediaProcess(
      { host, mediaTimeoutMs },
      {
        notice: (stream, notice) => this.streams.get(stream)?.notice(notice),
        died: (cause) => {
          log("error", "A media process ended; rebuilding its rooms", { mediaPid: process.pid, cause });
          this.#processes.delete(process);
          void this.webRtcPorts.release(process);
          for (const room of this.#rooms) if (room.process === process) room.rebuild(cause, performance.now());
        },
      },
    );
    for (const [sound, { buffer, byteOffset, byteLength }] of this.#sounds.samples) {
      void process.request({
        type: "sound",
        sound,
        samples: Buffer.from(buffer, byteOffset, byteLength).toString("base64"),
      });
    }
    this.#processes.add(process);
    log("debug", "Started a media process", { mediaPid: process.pid });
    return process;
  }
}

/** Starts no process until a room opens a stream. Throws if a sound cannot be read. */
export function startMixer(options: MixerOptions): Mixer {
  return new Supervisor(options);
}
