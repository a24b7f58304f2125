// The backup file: a header, each table's heading and rows, and a checksum, as lines of JSON. See docs/storage.md.
import { createHash } from "node:crypto";
import { z } from "zod";
import { NewerData, refuseUnknownMigration } from "../sql/migrations.ts";
import type { Row, Table } from "./tables.ts";

const FORMAT = "moim-backup";
const VERSION = 1;
const OPENING = Buffer.from(`{"format":"${FORMAT}",`);
const LINE_FEED = 0x0a;

const header = z.object({ version: z.literal(VERSION), created: z.iso.datetime(), migration: z.string() });
const body = z.union([
  z.array(z.union([z.string(), z.number(), z.null()])),
  z.object({ table: z.string(), columns: z.array(z.string()) }),
  z.object({ sha256: z.string() }),
]);

export interface Header {
  readonly created: string;
  /** The last one that had been applied. */
  readonly migration: string;
}

export type Line = Header | Table | Row;

export function damagedAt(line: number): Error {
  return new Error(`the file is damaged at line ${line}`);
}

export async function* encode(first: Header, rest: AsyncIterable<readonly (Table | Row)[]>): AsyncGenerator<string> {
  const hash = createHash("sha256");
  function hashed(values: readonly unknown[]): string {
    const text = values.map((value) => `${JSON.stringify(value)}\n`).join("");
    hash.update(text);
    return text;
  }
  yield hashed([{ format: FORMAT, version: VERSION, ...first }]);
  for await (const lines of rest) yield hashed(lines);
  yield `${JSON.stringify({ sha256: hash.digest("hex") })}\n`;
}

/** Ends without an error only if the whole file is there, unchanged. The header comes first. */
export async function* decode(bytes: AsyncIterable<Buffer>): AsyncGenerator<Line> {
  const hash = createHash("sha256");
  let number = 0;
  let ended = false;
  for await (const line of linesOf(bytes)) {
    if (++number === 1) yield headerIn(line);
    else {
      const value = body.safeParse(jsonIn(line)).data;
      if (value === undefined || ended) throw damagedAt(number);
      if (!("sha256" in value)) yield value;
      else if (value.sha256 === hash.copy().digest("hex")) ended = true;
      else throw new Error("the file is damaged: its checksum does not match");
    }
    hash.update(line);
  }
  if (!ended) throw new Error(number === 0 ? "the file is empty" : CUT_SHORT);
}

const CUT_SHORT = "the file is cut short";

function jsonIn(line: Buffer): unknown {
  try {
    return JSON.parse(line.toString());
  } catch {
    return undefined;
  }
}

function headerIn(line: Buffer): Header {
  const value = jsonIn(line);
  const version = z.object({ version: z.int() }).safeParse(value).data?.version ?? 0;
  if (version > VERSION) throw new NewerData(`backup format ${version}`);
  const read = header.safeParse(value).data;
  if (read === undefined) throw damagedAt(1);
  refuseUnknownMigration(read.migration);
  return read;
}

/** Each with its line feed. Readline would also break at U+2028, which JSON leaves as it is. */
async function* linesOf(bytes: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let opening = Buffer.alloc(0);
  let pieces: Buffer[] = [];
  for await (const chunk of bytes) {
    if (opening.length < OPENING.length) {
      opening = Buffer.concat([opening, chunk]).subarray(0, OPENING.length);
      refuseOtherFiles(opening);
    }
    let start = 0;
    for (let end; (end = chunk.indexOf(LINE_FEED, start) + 1) > 0; start = end) {
      yield Buffer.concat([...pieces, chunk.subarray(start, end)]);
      pieces = [];
    }
    if (start < chunk.length) pieces.push(chunk.subarray(start));
  }
  if (pieces.length > 0) throw new Error(CUT_SHORT);
}

function refuseOtherFiles(opening: Buffer): void {
  if (opening.equals(OPENING.subarray(0, opening.length))) return;
  if (opening.toString("hex", 0, 2) === "1f8b") throw new Error("the file is compressed; unpack it with gunzip first");
  throw new Error('this is not a file that "moim backup" wrote');
}
