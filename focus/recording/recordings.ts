import { committed, failure, randomToken, success, type RecordStore, type Result } from "../../sip/index.ts";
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

/** What a folder that several servers share can do besides. */
export interface SharedRecordingFiles extends RecordingFiles {
  /** Like `prepare`, but the file begins as a lasting copy of `earlier`, if that exists. */
  readonly succeed?: (earlier: string, name: string) => Promise<Result<string>>;
  /** Removes whatever copies of a recording a crash has left. */
  readonly sweep?: (id: string) => Promise<void>;
}

const MOST_RECORDINGS = 100_000;

/** Not the room's name: what is stored under that goes when the room does. No user or room can be called this. */
export function recordingAddress(id: string): string {
  return `recording~${id}`;
}

/** The catalogue of recordings, which outlive their meetings and rooms. */
export class Recordings {
  readonly #store: RecordStore<RecordingRecord>;
  readonly #files: SharedRecordingFiles;
  readonly #records = new Map<string, RecordingRecord>();
  readonly #running = new Set<string>();
  /** Of those that a node stored, if this is now a lone server. Their keys end in the id. */
  readonly #places = new Map<string, readonly [address: string, key: string]>();

  constructor(store: RecordStore<RecordingRecord>, files: SharedRecordingFiles) {
    this.#store = store;
    this.#files = files;
  }

  async restore(): Promise<void> {
    for (const { address, key, record } of await this.#store.load()) {
      const id = key.slice(key.lastIndexOf(" ") + 1);
      // One that went on in a cluster is stored twice.
      if (this.#records.get(id)?.file !== undefined) continue;
      this.#records.set(id, record);
      if (id !== key) this.#places.set(id, [address, key]);
    }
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

  /**
   * Lists a recording that is about to start or go on, and gives the path of its file. In a shared folder that is a new
   * file each time, since a server that has lost the room without knowing it may still write to the last.
   */
  async open(id: string, record: RecordingRecord): Promise<Result<string>> {
    if (this.#records.size >= MOST_RECORDINGS) return failure(`At most ${MOST_RECORDINGS} recordings may be kept`);
    const { succeed } = this.#files;
    const earlier = this.#fileOf(id);
    const file = succeed === undefined ? earlier : `${id}-${randomToken(4)}`;
    const path = await (succeed?.(earlier, file) ?? this.#files.prepare(file));
    if (!path.ok) return path;
    const moderators = including(this.#records.get(id)?.moderators ?? [], ...record.moderators);
    const opened = { ...record, moderators, ...(file !== id && { file }) };
    if (!(await committed(this.#store.put(...this.#placeOf(id), opened)))) return failure("It could not be stored");
    this.#records.set(id, opened);
    this.#running.add(id);
    if (file !== earlier) await this.#files.remove(earlier).catch(() => undefined);
    return success(path.value);
  }

  /** One that failed before it had any sound is not kept. */
  async close(id: string, cause?: string): Promise<void> {
    const isEmpty = cause !== undefined && ((await this.#files.describe(this.#fileOf(id)))?.bytes ?? 0) === 0;
    this.#running.delete(id);
    if (isEmpty) await this.#drop(id).catch(() => undefined);
    await this.#update(id, { outcome: cause === undefined ? "complete" : "failed", failure: cause });
  }

  async entrust(id: string, keys: readonly string[]): Promise<void> {
    const known = this.#records.get(id)?.moderators ?? [];
    if (keys.some((key) => !known.includes(key))) await this.#update(id, { moderators: including(known, ...keys) });
  }

  /** The file goes first, so that no sound is ever kept unlisted. Rejects if either part fails. */
  async remove(id: string): Promise<void> {
    await this.#files.sweep?.(id);
    await this.#drop(id);
  }

  async #drop(id: string): Promise<void> {
    await this.#files.remove(this.#fileOf(id));
    if (this.#places.has(id)) await this.#store.delete(...this.#placeOf(id));
    await this.#store.delete(recordingAddress(id), id);
    this.#records.delete(id);
    this.#places.delete(id);
  }

  #fileOf(id: string): string {
    return this.#records.get(id)?.file ?? id;
  }

  #placeOf(id: string): readonly [address: string, key: string] {
    return this.#places.get(id) ?? [recordingAddress(id), id];
  }

  /** It holds in memory even on a disk that is too full to store it. */
  async #update(id: string, change: Partial<RecordingRecord>): Promise<void> {
    const record = this.#records.get(id);
    if (record === undefined) return;
    this.#records.set(id, { ...record, ...change });
    await committed(this.#store.put(...this.#placeOf(id), { ...record, ...change }));
  }
}
