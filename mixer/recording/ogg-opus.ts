// The layout of a recording: one mono Opus stream in Ogg (RFC 7845).
import { type FileHandle, open } from "node:fs/promises";
import { MIX_RATE } from "../codecs/codec.ts";
import { CAPTURE_PATTERN, FIRST_PAGE, MAX_PAGE_BYTES, type Page, readPage, writePage } from "./ogg-page.ts";

export const FRAME_MS = 20;
/** A CELT frame with its silence flag set (RFC 6716 §4.3). Concealment would fill a long gap with noise. */
export const SILENT_FRAME = Uint8Array.of(0xf8, 0xff, 0xfe);

/** Granule positions count at 48 kHz, whatever was encoded (§4). */
const GRANULES_PER_MS = 48;
/** The look-ahead of libopus (§4.2). */
const PRE_SKIP = 312;
const VENDOR = "Moim";

/** A page, and where in its file it starts. */
export interface PlacedPage {
  readonly page: Page;
  readonly offset: number;
}

/** The identification and comment headers (§5). */
export function headerPages(serial: number): readonly [Page, Page] {
  const head = Buffer.alloc(19);
  head.write("OpusHead");
  head.set([1, 1], 8);
  head.writeUInt16LE(PRE_SKIP, 10);
  head.writeUInt32LE(MIX_RATE, 12);
  const tags = Buffer.alloc(16 + VENDOR.length);
  tags.write("OpusTags");
  tags.writeUInt32LE(VENDOR.length, 8);
  tags.write(VENDOR, 12);
  return [
    writePage({ flags: FIRST_PAGE, granule: 0, serial, sequence: 0 }, [head]),
    writePage({ flags: 0, granule: 0, serial, sequence: 1 }, [tags]),
  ];
}

export function pageAfter({ granule, serial, sequence }: Page, frames: readonly Uint8Array[]): Page {
  const end = granule + frames.length * FRAME_MS * GRANULES_PER_MS;
  return writePage({ flags: 0, granule: end, serial, sequence: sequence + 1 }, frames);
}

/** The last whole page of audio, or undefined if a crash left none. Throws if the file is not one of our recordings. */
export async function lastPageOf(file: FileHandle): Promise<PlacedPage | undefined> {
  const stats = await file.stat();
  if (!stats.isFile()) throw new Error("it is not a regular file");
  const start = await read(file, 0, 128);
  const first = readPage(start);
  const [head, tags] = headerPages(first?.serial ?? 0);
  const headers = Buffer.concat([head.bytes, tags.bytes]);
  // Of a torn first page only the fixed opening can be checked.
  const checked = Math.min(start.length, first === undefined && start.length < head.bytes.length ? 14 : headers.length);
  if (!start.subarray(0, checked).equals(headers.subarray(0, checked))) {
    throw new Error("it holds something other than a recording of Moim's");
  }
  for (let end = stats.size; end > headers.length; end -= MAX_PAGE_BYTES) {
    const from = Math.max(headers.length, end - MAX_PAGE_BYTES);
    const block = await read(file, from, 2 * MAX_PAGE_BYTES);
    for (let at = end - from; at > 0 && (at = block.lastIndexOf(CAPTURE_PATTERN, at - 1)) >= 0;) {
      const page = readPage(block.subarray(at));
      if (page?.serial === head.serial) return { page, offset: from + at };
    }
  }
  return undefined;
}

/** In milliseconds, from the file's two ends alone. It may be torn, or still growing. */
export async function recordingDuration(path: string): Promise<number> {
  const file = await open(path);
  try {
    const granule = (await lastPageOf(file))?.page.granule ?? PRE_SKIP;
    return Math.round((granule - PRE_SKIP) / GRANULES_PER_MS);
  } finally {
    await file.close();
  }
}

async function read(file: FileHandle, position: number, length: number): Promise<Buffer> {
  const { buffer, bytesRead } = await file.read(Buffer.alloc(length), 0, length, position);
  return buffer.subarray(0, bytesRead);
}
