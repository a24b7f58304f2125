import { constants } from "node:buffer";
import { gunzipSync, inflateRawSync, inflateSync } from "node:zlib";
import { parseParameterized, unquote, type Parameters } from "./grammar.ts";
import type { Headers } from "./headers.ts";
import { splitMultipart, type Part } from "./multipart.ts";
import { Refusal } from "./response.ts";

/** A body, or one part of it, with its Content-Encoding undone. */
export interface Content {
  readonly charset: string | undefined;
  readonly data: Buffer;
}

const DEEPEST_MULTIPART = 4;

/** The grammar allows space around the slash. */
function plainType(text: string): string {
  return text.replace(/\s/g, "").toLowerCase();
}

function mediaTypeOf(headers: Headers): { type: string; parameters: Parameters } | undefined {
  const parsed = parseParameterized(headers.get("content-type") ?? "");
  return parsed && { type: plainType(parsed.value), parameters: parsed.parameters };
}

/** `deflate` means the zlib format, but some clients leave its header out. */
function inflate(data: Buffer, options: { maxOutputLength: number }): Buffer {
  const hasHeader = data.length > 1 && (data.readUInt8(0) & 0x0f) === 8 && data.readUInt16BE(0) % 31 === 0;
  return hasHeader ? inflateSync(data, options) : inflateRawSync(data, options);
}

function decode({ headers, body }: Part, maxBytes: number): Buffer | Refusal {
  let data = body;
  const codings = headers.list("content-encoding").filter((coding) => coding.toLowerCase() !== "identity");
  for (const coding of codings.map((name) => name.toLowerCase())) {
    if (codings.length > 1 || (coding !== "deflate" && coding !== "gzip")) {
      return new Refusal(415, "Unsupported Content-Encoding", [["Accept-Encoding", "deflate, gzip, identity"]]);
    }
    try {
      data = (coding === "gzip" ? gunzipSync : inflate)(data, { maxOutputLength: maxBytes });
    } catch (error) {
      if (error instanceof RangeError) return new Refusal(413, `The body inflates to more than ${maxBytes} bytes`);
      return new Refusal(400, `The body is not valid ${coding} data`);
    }
  }
  return data;
}

function isOptional({ headers }: Part): boolean {
  const disposition = parseParameterized(headers.get("content-disposition") ?? "");
  return disposition?.parameters.get("handling")?.toLowerCase() === "optional";
}

function find(
  part: Part,
  types: readonly string[],
  budget: { bytes: number },
  depth: number,
): Content | Refusal | undefined {
  const media = mediaTypeOf(part.headers);
  if (media === undefined)
    return depth === 0 ? new Refusal(400, "Missing or malformed Content-Type header") : undefined;
  const multipart = media.type.startsWith("multipart/") && depth < DEEPEST_MULTIPART;
  if (!multipart && !types.includes(media.type)) return undefined;
  const data = decode(part, Math.max(budget.bytes, 1));
  if (data instanceof Refusal) return data;
  if (data !== part.body) budget.bytes -= data.length;
  if (!multipart) {
    const charset = media.parameters.get("charset");
    return { charset: charset === undefined ? undefined : unquote(charset), data };
  }
  const parts = splitMultipart(data, unquote(media.parameters.get("boundary") ?? ""));
  if (!parts.ok) return new Refusal(400, parts.cause);
  for (const inner of parts.value) {
    const found = find(inner, types, budget, depth + 1);
    if (found !== undefined) return found;
  }
  return undefined;
}

/**
 * The body of one of these types, looking inside multiparts. Nothing if there is no body, or only one that
 * may be ignored; a body of another type is refused (RFC 3261 §8.2.3).
 */
export function contentOf(message: Part, types: readonly string[], maxBytes: number): Content | Refusal | undefined {
  if (message.body.length === 0) return undefined;
  const found = find(message, types, { bytes: Math.min(maxBytes, constants.MAX_LENGTH) }, 0);
  if (found !== undefined || isOptional(message)) return found;
  return new Refusal(415, `The body must be ${types.join(" or ")}`, [["Accept", types.join(", ")]]);
}

/** Whether the sender takes this type. No Accept header means that it takes the default (§20.1). */
export function accepts(headers: Headers, type: string): boolean {
  if (headers.get("accept") === undefined) return true;
  const ranges = [type, `${type.slice(0, type.indexOf("/"))}/*`, "*/*"];
  const offered = headers.list("accept").map(parseParameterized);
  for (const range of ranges) {
    const match = offered.find((item) => item !== undefined && plainType(item.value) === range);
    if (match !== undefined) return Number(match.parameters.get("q") ?? "1") !== 0;
  }
  return false;
}
