import { parseAddress, Refusal, type ParsedRequest } from "../sip/index.ts";

/** A path is stored with each binding, and goes out again in every request to the device. */
const MOST_PATH_BYTES = 2048;

/** The path vector of a REGISTER (RFC 3327 §5.3), if it has one. */
export function readPath({ headers }: ParsedRequest): readonly string[] | Refusal | undefined {
  if (headers.get("path") === undefined) return undefined;
  if (!headers.lists("supported", "path") && !headers.lists("require", "path")) {
    return new Refusal(420, "A proxy added Path, but the device does not support it", [["Unsupported", "path"]]);
  }
  const path = headers.list("path");
  if (Buffer.byteLength(path.join()) > MOST_PATH_BYTES)
    return new Refusal(400, `Path exceeds ${MOST_PATH_BYTES} bytes`);
  const valid = path.length > 0 && path.every((value) => parseAddress(value)?.sip !== undefined);
  return valid ? path : new Refusal(400, "Malformed Path header");
}

/** Whether the path promises outbound support: its first URI has `ob` (RFC 5626 §6). */
export function keepsFlow(path: readonly string[] | undefined): boolean {
  return parseAddress(path?.[0] ?? "")?.sip?.parameters.has("ob") === true;
}
