import { createHmac, timingSafeEqual } from "node:crypto";

const SIGNATURE_BYTES = 12;

/** Signs what we hand to others and must believe when it comes back. A `context` is vouched for but not carried. */
export class Signer {
  readonly #key: Buffer;
  readonly #purpose: string;

  constructor(key: Buffer, purpose: string) {
    this.#key = key;
    this.#purpose = purpose;
  }

  sign(context: readonly unknown[], content: Buffer = Buffer.alloc(0)): Buffer {
    const hmac = createHmac("sha256", this.#key).update(JSON.stringify([this.#purpose, context]));
    return hmac.update(content).digest().subarray(0, SIGNATURE_BYTES);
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
