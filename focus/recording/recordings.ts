import { committed, failure, success, type RecordStore, type Result } from "../../sip/index.ts";
import type { RecordingFiles } from "../context.ts";
import { including } from "../room-state.ts";

/** What is stored of a recording, before its file is begun. */
export interface RecordingRecord {
  readonly room: string;
  readonly subject?: string | undefined;
  readonly startedBy: string;
  readonly startedAt: number;
  /** The keys of all who have moderated that meeting since. */
  readonly moderators: readonly string[];
  /** Absent while it runs, and for ever if the server was killed meanwhile. */
  readonly outcome?: "complete" | "failed" | undefined;
  readonly failure?: string | undefined;
  /** The name of its file, if that is not its id. */
  readonly file?: string | undefined;
}

export interface RecordingEntry extends RecordingRecord {
  readonly id: string;
  readonly state: "recording" | "complete" | "failed" | "interrupted";
}

const MOST_RECORDINGS = 100_000;

/** Not the room's name: what is stored under that goes when the room does. No user or room can be called this. */
export function recordingAddress(id: string): string {
  return `recording~${id}`;
}

/** The catalogue of recordings, which outlive their meetings and rooms. */
export class Recordings {
  readonly #store: RecordStore<RecordingRecord>;
  readonly #files: RecordingFiles;
  readonly #records = new Map<string, RecordingRecord>();
  readonly #running = new Set<string>();

  constructor(store: RecordStore<RecordingRecord>, files: RecordingFiles) {
    this.#store = store;
    this.#files = files;
  }

  async restore(): Promise<void> {
    for (const { key, record } of await this.#store.load()) this.#records.set(key, record);
  }

  get all(): RecordingEntry[] {
    return [...this.#records.keys()].flatMap((id) => this.find(id) ?? []);
  }

  get underWay(): number {
    return this.#running.size;
  }

  find(id: string): RecordingEntry | undefined {
    const record = this.#records.get(id);
    return record && { ...record, id, state: this.#running.has(id) ? "recording" : (record.outcome ?? "interrupted") };
  }

  /** Lists a recording that is about to start or go on, and gives the path of its file. */
  async open(id: string, record: RecordingRecord): Promise<Result<string>> {
    if (this.#records.size >= MOST_RECORDINGS) return failure(`At most ${MOST_RECORDINGS} recordings may be kept`);
    const path = await this.#files.prepare(id);
    if (!path.ok) return path;
    const moderators = including(this.#records.get(id)?.moderators ?? [], ...record.moderators);
    const opened = { ...record, moderators };
    if (!(await committed(this.#store.put(recordingAddress(id), id, opened)))) return failure("It could not be stored");
    this.#records.set(id, opened);
    this.#running.add(id);
    return success(path.value);
  }

  /** One that failed before it had any sound is not kept. */
  async close(id: string, cause?: string): Promise<void> {
    const isEmpty = cause !== undefined && ((await this.#files.describe(id))?.bytes ?? 0) === 0;
    this.#running.delete(id);
    if (isEmpty) await this.remove(id).catch(() => undefined);
    await this.#update(id, { outcome: cause === undefined ? "complete" : "failed", failure: cause });
  }

  async entrust(id: string, keys: readonly string[]): Promise<void> {
    const known = this.#records.get(id)?.moderators ?? [];
    if (keys.some((key) => !known.includes(key))) await this.#update(id, { moderators: including(known, ...keys) });
  }

  /** The file goes first, so that no sound is ever kept unlisted. Rejects if either part fails. */
  async remove(id: string): Promise<void> {
    await this.#files.remove(id);
    await this.#store.delete(recordingAddress(id), id);
    this.#records.delete(id);
  }

  /** It holds in memory even on a disk that is too full to store it. */
  async #update(id: string, change: Partial<RecordingRecord>): Promise<void> {
    const record = this.#records.get(id);
    if (record === undefined) return;
    this.#records.set(id, { ...record, ...change });
    await committed(this.#store.put(recordingAddress(id), id, { ...record, ...change }));
  }
}
