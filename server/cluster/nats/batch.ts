// Envelopes as bytes: the length of an index, the index, and the bodies end to end.
// The index is one JSON array of each head and its body's length, so that a batch costs one parse.
import type { Envelope } from "../bus.ts";

/** 16 MiB of body, and room for a head. */
const LARGEST_ENVELOPE = 17 * 2 ** 20;
/** A batch that has reached this takes no more. */
const FULL = 2 ** 19;
export const LARGEST_BATCH = LARGEST_ENVELOPE + 2 * FULL;

const LENGTH_BYTES = 4;
const NO_BODY = -1;

export class Batch {
  readonly #entries: string[] = [];
  readonly #bodies: Buffer[] = [];
  #bytes = 0;

  get isFull(): boolean {
    return this.#bytes >= FULL;
  }

  /** Throws, and stays as it was, if the envelope cannot be carried. */
  add({ head, body }: Envelope): void {
    const entry = `${JSON.stringify(head ?? null)},${body?.length ?? NO_BODY}`;
    const bytes = Buffer.byteLength(entry) + 1 + (body?.length ?? 0);
    if (bytes > LARGEST_ENVELOPE) {
      throw new RangeError(`A message of ${bytes} bytes is over the ${LARGEST_ENVELOPE} that may pass between nodes`);
    }
    this.#entries.push(entry);
    if (body !== undefined) this.#bodies.push(body);
    this.#bytes += bytes;
  }

  toBytes(): Buffer {
    const bytes = Buffer.allocUnsafe(LENGTH_BYTES + "[]".length + this.#bytes);
    const indexLength = bytes.write(`[${this.#entries.join(",")}]`, LENGTH_BYTES);
    bytes.writeUInt32BE(indexLength);
    let end = LENGTH_BYTES + indexLength;
    for (const body of this.#bodies) {
      bytes.set(body, end);
      end += body.length;
    }
    return bytes.subarray(0, end);
  }
}

/** The bodies are views of `bytes`. Undefined if it is no batch. */
export function readBatch(bytes: Buffer): Envelope[] | undefined {
  if (bytes.length < LENGTH_BYTES) return undefined;
  let end = LENGTH_BYTES + bytes.readUInt32BE();
  const index = readArray(bytes.toString("utf8", LENGTH_BYTES, end));
  if (index === undefined) return undefined;
  const envelopes: Envelope[] = [];
  for (let at = 0; at < index.length; at += 2) {
    const head = index[at];
    const length = index[at + 1];
    if (typeof length !== "number" || !Number.isInteger(length) || length < NO_BODY) return undefined;
    envelopes.push({ head, body: length === NO_BODY ? undefined : bytes.subarray(end, (end += length)) });
  }
  return end === bytes.length ? envelopes : undefined;
}

export function readArray(json: string): unknown[] | undefined {
  try {
    const value: unknown = JSON.parse(json);
    return Array.isArray(value) ? value : undefined;
  } catch {
    return undefined;
  }
}
