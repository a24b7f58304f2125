import { setTimeout as delay } from "node:timers/promises";
import type { Recording, RecordingEvents } from "../control.ts";
import { machineTime, type StreamNotice } from "../process/protocol.ts";
import { RecordingFile } from "../recording/file.ts";
import { FRAME_MS, SILENT_FRAME } from "../recording/ogg-opus.ts";
import type { StreamOwner, Supervised } from "./supervised.ts";

/** A media process that is less late than this catches up by itself. */
const TOLERATED_GAP_MS = 220;
const MAX_FILLED_GAP_MS = 600_000;
/** A disk that hangs must not hold up a moderator or a shutdown. */
const CLOSE_PATIENCE_MS = 5000;

/** A recording: the file is ours, so that it outlasts the media process that encodes for it. */
export class SupervisedRecording implements Recording, Supervised {
  readonly id: number;
  /** Resolves when the file is closed, or could not be opened. */
  readonly released: Promise<void>;
  readonly #room: number;
  readonly #events: RecordingEvents;
  readonly #owner: StreamOwner;
  #release: () => void = () => undefined;
  #opened: Promise<RecordingFile | undefined> | undefined;
  #file: RecordingFile | undefined;
  /** The machine's time at the end of what has been recorded. */
  #endAt = 0;
  #stopping: Promise<void> | undefined;

  constructor(id: number, room: number, events: RecordingEvents, owner: StreamOwner) {
    this.id = id;
    this.#room = room;
    this.#events = events;
    this.#owner = owner;
    this.released = new Promise((resolve) => (this.#release = resolve));
  }

  get stopping(): boolean {
    return this.#stopping !== undefined;
  }

  async open(path: string): Promise<void> {
    try {
      const opening = RecordingFile.open(path, (cause) => this.fail(cause));
      this.#opened = opening.catch(() => undefined);
      this.#file = await opening;
      this.#endAt = machineTime();
    } catch (error) {
      this.#release();
      throw error;
    }
  }

  /** Also starts it in its first process. */
  async rebuild(): Promise<void> {
    if (!this.stopping) await this.#owner.request({ type: "record", stream: this.id, room: this.#room });
  }

  notice(notice: StreamNotice): void {
    if (notice.type !== "recorded") return;
    const duration = notice.frames.length * FRAME_MS;
    const gap = notice.endAt - duration - this.#endAt;
    if (gap > TOLERATED_GAP_MS) {
      this.#file?.append(Array<Uint8Array>(Math.round(Math.min(gap, MAX_FILLED_GAP_MS) / FRAME_MS)).fill(SILENT_FRAME));
      this.#endAt += gap;
    }
    this.#file?.append(notice.frames.map((frame) => Buffer.from(frame, "base64")));
    this.#endAt += duration;
  }

  stop(): Promise<void> {
    return (this.#stopping ??= this.#finish());
  }

  close(): void {
    void this.stop();
  }

  fail(cause: string): void {
    if (!this.stopping) void this.stop().then(() => this.#events.stopped(cause));
  }

  async #finish(): Promise<void> {
    // The last frames come before the reply.
    await this.#owner.request({ type: "close", stream: this.id });
    this.#owner.closed(this, undefined);
    void this.#opened?.then((file) => file?.close()).then(this.#release);
    await Promise.race([this.released, delay(CLOSE_PATIENCE_MS, undefined, { ref: false })]);
  }
}
