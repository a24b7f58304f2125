import { randomInt } from "node:crypto";
import { constants, type FileHandle, mkdir, open, rm } from "node:fs/promises";
import { dirname } from "node:path";
import { FRAME_MS, headerPages, lastPageOf, pageAfter, type PlacedPage, SILENT_FRAME } from "./ogg-opus.ts";
import { LAST_PAGE, MAX_SEGMENTS, PAGE_HEADER_BYTES, segmentsOf, withFlags } from "./ogg-page.ts";

const PAGE_FRAMES = 1000 / FRAME_MS;
/** A quarter of an hour, in about 3 MB. */
const MAX_QUEUED_FRAMES = 900 * PAGE_FRAMES;
const PRIVATE = 0o600;
const FULL_DISK_CODES: readonly unknown[] = ["ENOSPC", "EDQUOT"];

function causeOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  return "code" in error && FULL_DISK_CODES.includes(error.code) ? "the disk is full" : error.message;
}

/** A recording on disk. Frames are taken at once and written a page at a time, so a crash costs about a second. */
export class RecordingFile {
  readonly #file: FileHandle;
  readonly #onFailed: (cause: string) => void;
  readonly #queue: Uint8Array[] = [];
  #last: PlacedPage;
  #writing: Promise<void> | undefined;
  #closing: Promise<void> | undefined;
  #failed = false;

  private constructor(file: FileHandle, last: PlacedPage, onFailed: (cause: string) => void) {
    this.#file = file;
    this.#last = last;
    this.#onFailed = onFailed;
  }

  /** Starts a recording, or goes on after the last whole page of one. After `onFailed` it only remains to close it. */
  static async open(path: string, onFailed: (cause: string) => void): Promise<RecordingFile> {
    let file: FileHandle | undefined;
    let begun = false;
    try {
      await mkdir(dirname(path), { recursive: true, mode: 0o700 });
      file = await open(path, constants.O_RDWR | constants.O_CREAT, PRIVATE);
      const last = await lastPageOf(file);
      await file.chmod(PRIVATE);
      begun = last === undefined;
      return new RecordingFile(file, last === undefined ? await begin(file) : await settle(file, last, 0), onFailed);
    } catch (error) {
      await Promise.allSettled([file?.close(), begun && rm(path)]);
      throw new Error(`Cannot record to ${path}: ${causeOf(error)}`, { cause: error });
    }
  }

  append(frames: readonly Uint8Array[]): void {
    if (this.#failed || this.#closing !== undefined) return;
    if (this.#queue.length + frames.length > MAX_QUEUED_FRAMES) return this.#fail("the disk does not keep up");
    for (const frame of frames) this.#queue.push(frame);
    if (this.#queue.length < PAGE_FRAMES) return;
    this.#writing ??= this.#drain(PAGE_FRAMES).then(() => (this.#writing = undefined));
  }

  /** Never rejects. */
  close(): Promise<void> {
    return (this.#closing ??= this.#finish());
  }

  async #finish(): Promise<void> {
    await this.#writing;
    await this.#drain(1);
    try {
      await settle(this.#file, this.#last, LAST_PAGE);
      await this.#file.datasync();
    } catch (error) {
      this.#fail(causeOf(error));
    }
    await this.#file.close().catch((error: unknown) => this.#fail(causeOf(error)));
  }

  async #drain(fewestFrames: number): Promise<void> {
    try {
      while (!this.#failed && this.#queue.length >= fewestFrames) {
        const next = { page: pageAfter(this.#last.page, this.#takePageful()), offset: endOf(this.#last) };
        await write(this.#file, next.page.bytes, next.offset);
        this.#last = next;
      }
    } catch (error) {
      this.#fail(causeOf(error));
    }
  }

  #takePageful(): Uint8Array[] {
    let segments = 0;
    const fitting = this.#queue
      .slice(0, PAGE_FRAMES)
      .filter((frame) => (segments += segmentsOf(frame)) <= MAX_SEGMENTS);
    return this.#queue.splice(0, fitting.length);
  }

  #fail(cause: string): void {
    if (this.#failed) return;
    this.#failed = true;
    this.#onFailed(`Cannot write the recording: ${cause}`);
  }
}

/** With one frame of silence, since players refuse a file of headers alone. */
async function begin(file: FileHandle): Promise<PlacedPage> {
  const [head, tags] = headerPages(randomInt(2 ** 31));
  const page = pageAfter(tags, [SILENT_FRAME]);
  await file.truncate(0);
  await write(file, Buffer.concat([head.bytes, tags.bytes, page.bytes]), 0);
  return { page, offset: head.bytes.length + tags.bytes.length };
}

/** Cuts off what follows the last page, and marks or unmarks that as the stream's end. It needs no free space. */
async function settle(file: FileHandle, last: PlacedPage, flags: number): Promise<PlacedPage> {
  await file.truncate(endOf(last));
  if (last.page.flags === flags) return last;
  const page = withFlags(last.page, flags);
  await write(file, page.bytes.subarray(0, PAGE_HEADER_BYTES), last.offset);
  return { page, offset: last.offset };
}

function endOf({ page, offset }: PlacedPage): number {
  return offset + page.bytes.length;
}

/** A disk that fills takes part of a write, and refuses only the rest. */
async function write(file: FileHandle, bytes: Buffer, position: number): Promise<void> {
  for (let done = 0; done < bytes.length;) {
    done += (await file.write(bytes, done, bytes.length - done, position + done)).bytesWritten;
  }
}
