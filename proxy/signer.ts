import { hash, timingSafeEqual } from "node:crypto";

const SIGNATURE_BYTES = 12;
const BLOCK_BYTES = 64;
const DIGEST_BYTES = 32;

/** The key as one block under a pad, with room after it for what is hashed with it (RFC 2104 §2). */
function padded(key: Buffer, pad: number, room: number): Buffer {
  const short = key.length > BLOCK_BYTES ? hash("sha256", key, "buffer") : key;
  const block = Buffer.alloc(BLOCK_BYTES + room);
  for (let at = 0; at < BLOCK_BYTES; at++) block[at] = (short[at] ?? 0) ^ pad;
  return block;
}

/**
 * Signs what we hand to others and must believe when it comes back. A `context` is vouched for but not carried.
 * The signature is HMAC-SHA-256, made of two plain hashes: `createHmac` leaves native objects for the collector.
 */
export class Signer {
  readonly #inner: Buffer;
  readonly #outer: Buffer;
  readonly #purpose: string;

  constructor(key: Buffer, purpose: string) {
    this.#inner = padded(key, 0x36, 0);
    this.#outer = padded(key, 0x5c, DIGEST_BYTES);
    this.#purpose = purpose;
  }

  sign(context: readonly unknown[], content: Buffer = Buffer.alloc(0)): Buffer {
    const message = Buffer.concat([this.#inner, Buffer.from(JSON.stringify([this.#purpose, context])), content]);
    this.#outer.write(hash("sha256", message, "binary"), BLOCK_BYTES, "binary");
    // Small buffers share a pool, which must not keep the key.
    message.fill(0, 0, BLOCK_BYTES);
    return Buffer.from(hash("sha256", this.#outer, "binary").slice(0, SIGNATURE_BYTES), "binary");
  }

  seal(context: readonly unknown[], text: string): string {
    const content = Buffer.from(text);
    return Buffer.concat([this.sign(context, content), content]).toString("base64url");
  }

  /** Nothing, unless we sealed it in this context. */
  open(context: readonly unknown[], sealed: string): string | undefined {
    const data = Buffer.from(sealed, "base64url");
    if (data.length <= SIGNATURE_BYTES) return undefined;
    const content = data.subarray(SIGNATURE_BYTES);
    const genuine = timingSafeEqual(data.subarray(0, SIGNATURE_BYTES), this.sign(context, content));
    return genuine ? content.toString() : undefined;
  }
}
