// Reads a text file in whichever ordinary encoding an editor or a spreadsheet saved it.
import { isUtf8 } from "node:buffer";
import { readFile } from "node:fs/promises";
import iconv from "iconv-lite";
import { reasonOf } from "./system-error.ts";

export interface TextFile {
  /** Without byte-order mark; every line ends in a bare line feed. */
  readonly text: string;
  /** The code page, when nothing but the look of the text told it. */
  readonly inferred?: string;
}

export interface TextFileOptions {
  /** Used unless the file has a byte-order mark. */
  readonly encoding?: string;
  /** Matches text that is never used, such as comments. It is dropped, so it need not decode. */
  readonly unused?: RegExp;
  /** The kind of file that is wanted, such as CSV. */
  readonly format: string;
  /** What to advise when the encoding cannot be told. */
  readonly remedy: string;
}

const BYTE_ORDER_MARKS = [
  ["efbbbf", "utf-8"],
  ["fffe0000", "utf-32le"],
  ["0000feff", "utf-32be"],
  ["fffe", "utf-16le"],
  ["feff", "utf-16be"],
] as const;

/** The first bytes of .xlsx and .ods files, and of .xls files. */
const WORKBOOK_SIGNATURES = ["504b0304", "d0cf11e0"];

export async function readTextFile(file: string, options: TextFileOptions): Promise<TextFile> {
  const { encoding, unused, format, remedy } = options;
  if (encoding !== undefined && !iconv.encodingExists(encoding)) {
    throw new Error(`"${String(encoding)}" is not a known encoding. Examples: utf-8, windows-1250, cp949, shift_jis.`);
  }
  const bytes = await readBytes(file);
  const start = bytes.toString("hex", 0, 4);
  if (WORKBOOK_SIGNATURES.includes(start))
    throw new Error(`${file} is a workbook or a document, not text. Save it as ${format}.`);
  if (bytes.toString("latin1", 0, 5) === "{\\rtf") throw new Error(`${file} is rich text. Save it as ${format}.`);

  const certain = BYTE_ORDER_MARKS.find(([mark]) => start.startsWith(mark))?.[1] ?? encoding ?? unicodeFormOf(bytes);
  const inferred = certain === undefined ? codePageOf(bytes) : undefined;
  const decoded = iconv.decode(bytes, certain ?? inferred ?? "utf-8").replace(/\r\n?/g, "\n");
  const bare = withoutFence(decoded);
  const text = unused === undefined ? bare : bare.replace(unused, "");

  const damage = [text.indexOf("\ufffd"), text.indexOf("\0")].filter((index) => index >= 0);
  if (damage.length > 0) {
    const line = text.slice(0, Math.min(...damage)).split("\n").length;
    throw new Error(`${file}, line ${line}: the text is damaged or in an encoding that cannot be told; ${remedy}.`);
  }
  return { text, inferred };
}

/** Text copied from a manual or a chat may keep its Markdown fence. Its lines are left empty, so numbers hold. */
function withoutFence(text: string): string {
  const trimmed = text.trimEnd();
  if (!trimmed.trimStart().startsWith("```") || !trimmed.endsWith("\n```")) return text;
  return trimmed.slice(0, -3).replace(/```.*/, "");
}

async function readBytes(file: string): Promise<Buffer> {
  try {
    return await readFile(file);
  } catch (error) {
    throw new Error(`Cannot read ${file}: ${reasonOf(error)}.`, { cause: error });
  }
}

function unicodeFormOf(bytes: Buffer): string | undefined {
  // UTF-16 shows by the zero half of each ASCII character; iconv-lite then works out the byte order.
  const sample = bytes.subarray(0, 512);
  if (sample.filter((byte) => byte === 0).length > sample.length / 8) return "utf-16";
  return isUtf8(bytes) ? "utf-8" : undefined;
}

/** Nearly any bytes decode in any code page, so one is chosen only when the result reads as its language. */
function codePageOf(bytes: Buffer): string | undefined {
  if (readsAsKorean(iconv.decode(bytes, "cp949"), bytes)) return "CP949";
  return readsAsWestern(iconv.decode(bytes, "windows-1252")) ? "Windows-1252" : undefined;
}

function readsAsKorean(text: string, bytes: Buffer): boolean {
  if (/[^\p{ASCII}가-힣\u3000·…‘’“”]/u.test(text)) return false;
  // An accented capital and the ASCII letter after it also spell a syllable, but only a rare one.
  const pairs = bytes.toString("latin1").match(/[\x81-\xfe][^]/g) ?? [];
  return pairs.filter((pair) => pair.charCodeAt(1) >= 0xa1).length > pairs.length / 2;
}

function readsAsWestern(text: string): boolean {
  const otherScript = /\P{ASCII}{4}/u;
  const symbolInsideWord = /\p{L}[^\p{ASCII}\p{L}\u00a0‘’´·–—€£§°]\p{L}/u;
  const pastedUtf8 = /Ã[\u0080-\u00bf]/;
  return !otherScript.test(text) && !symbolInsideWord.test(text) && !pastedUtf8.test(text);
}
