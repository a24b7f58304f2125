/** The even ports of a range whose odd neighbour is in it too (RFC 3550 §11). */
export class PortRange {
  /** Longest unused first, so that stragglers from an ended call do not land in a new one. */
  readonly #free = new Set<number>();

  constructor(first: number, last: number) {
    for (let port = first + (first % 2); port < last; port += 2) this.#free.add(port);
  }

  get available(): number {
    return this.#free.size;
  }

  take(): number | undefined {
    const [port] = this.#free;
    if (port !== undefined) this.#free.delete(port);
    return port;
  }

  /** Takes one port in particular, if it is in the range and free. */
  claim(port: number): boolean {
    return this.#free.delete(port);
  }

  release(port: number): void {
    this.#free.add(port);
  }
}
