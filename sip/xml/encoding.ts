import { failure, success, type Result } from "../result.ts";
import { decodeEucKr } from "./euc-kr.ts";

const ALIASES = new Map([
  ["cp949", "euc-kr"],
  ["ms949", "euc-kr"],
  ["euckr", "euc-kr"],
  ["latin-1", "iso-8859-1"],
]);

const UTF_8 = new TextDecoder("utf-8", { fatal: true });

/** A byte order mark, or the zero beside the first ASCII character of UTF-16 without one (XML 1.0 appendix F). */
function evidentEncoding({ 0: first, 1: second, 2: third }: Uint8Array): string | undefined {
  if (first === 0xef && second === 0xbb && third === 0xbf) return "utf-8";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return "utf-16be";
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  return undefined;
}

function declaredEncoding(body: Uint8Array): string | undefined {
  // Spreading the bytes takes several times as long.
  const head = Reflect.apply(String.fromCharCode, undefined, body.subarray(0, 200)) as string;
  return /^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([^"']+)["']/.exec(head)?.[1];
}

function canonicalName(label: string): string | undefined {
  if (label === "UTF-8" || label === "utf-8") return "utf-8";
  const bare = label.replaceAll('"', "").trim().toLowerCase();
  try {
    return new TextDecoder(ALIASES.get(bare) ?? bare).encoding;
  } catch {
    return undefined;
  }
}

/** The byte order mark outranks the charset parameter, which outranks the declaration (RFC 7303 §3.2). */
export function decodeXml(body: Uint8Array, charset?: string): Result<string> {
  const evident = evidentEncoding(body);
  const label = evident ?? (charset || declaredEncoding(body)) ?? "utf-8";
  const named = canonicalName(label);
  if (named === undefined) return failure(`XML encoding ${label.replace(/[^\w.:-]/g, "?").slice(0, 40)} is unknown`);
  // Some XML libraries declare UTF-16 and are then written out as UTF-8. Real UTF-16 is always evident.
  const encoding = evident === undefined && named.startsWith("utf-16") ? "utf-8" : named;
  try {
    if (encoding === "utf-8") return success(UTF_8.decode(body));
    return success(encoding === "euc-kr" ? decodeEucKr(body) : new TextDecoder(encoding, { fatal: true }).decode(body));
  } catch {
    return failure(`XML body is not valid ${encoding}`);
  }
}
