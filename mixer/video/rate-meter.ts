const BUCKET_MS = 250;
const BUCKETS = 6;

/** Bits a second, over the last second and a half. */
export class RateMeter {
  /** The bytes of each complete bucket, oldest first. */
  readonly #buckets: number[] = [];
  #bytes = 0;
  #endsAt: number | undefined;
  #bitrate = 0;

  get bitrate(): number {
    return this.#bitrate;
  }

  add(bytes: number): void {
    this.#bytes += bytes;
  }

  tick(now: number): void {
    if (now < (this.#endsAt ??= now + BUCKET_MS)) return;
    this.#endsAt = Math.max(this.#endsAt + BUCKET_MS, now);
    if (this.#buckets.push(this.#bytes) > BUCKETS) this.#buckets.shift();
    this.#bytes = 0;
    this.#bitrate = (8000 * this.#buckets.reduce((sum, bytes) => sum + bytes)) / (this.#buckets.length * BUCKET_MS);
  }
}
