import type { Libc } from "./libc.ts";
import { ADDRESS_BYTES } from "./socket-address.ts";

/** How many datagrams one call reads. */
export const BATCH = 8;
/** One byte more than a transport takes, so that a datagram which was cut short is refused there. */
const DATAGRAM_BYTES = 8193;

/** Offsets in `mmsghdr`, of recvmmsg(2). */
const HEADER = {
  name: 0,
  nameLength: 8,
  vector: 16,
  vectors: 24,
  control: 32,
  controlLength: 40,
  length: 56,
  size: 64,
};
/** Where each header's `iovec`, source, `cmsghdr` with its `timeval`, and data are kept. */
const SLOT = { vector: 0, name: 16, control: 48, seconds: 64, microseconds: 72, data: 80, size: 8320 };
const CONTROL_BYTES = SLOT.data - SLOT.control;

function slotAt(index: number): number {
  return BATCH * HEADER.size + index * SLOT.size;
}

/** The memory that datagrams are read into. What it holds lasts until the next read. */
export class Inbox {
  readonly #libc: Libc;
  readonly #bytes: Buffer;
  readonly #words: Uint32Array;

  constructor(libc: Libc) {
    const { bytes, address } = libc.allocate(slotAt(BATCH));
    this.#libc = libc;
    this.#bytes = bytes;
    this.#words = new Uint32Array(bytes.buffer);
    for (let index = 0; index < BATCH; index++) {
      const [header, slot] = [index * HEADER.size, slotAt(index)];
      const point = (from: number, to: number): number => bytes.writeBigUInt64LE(address + BigInt(to), from);
      point(header + HEADER.name, slot + SLOT.name);
      point(header + HEADER.vector, slot + SLOT.vector);
      point(header + HEADER.control, slot + SLOT.control);
      point(slot + SLOT.vector, slot + SLOT.data);
      bytes.writeUInt32LE(DATAGRAM_BYTES, slot + SLOT.vector + 8);
      bytes.writeUInt32LE(1, header + HEADER.vectors);
    }
  }

  /** How many datagrams it now holds. The socket must have `SO_TIMESTAMP` set. */
  read(fd: number): number {
    // The kernel writes over these two.
    for (let header = 0; header < BATCH * HEADER.size; header += HEADER.size) {
      this.#words[(header + HEADER.nameLength) >> 2] = ADDRESS_BYTES;
      this.#words[(header + HEADER.controlLength) >> 2] = CONTROL_BYTES;
    }
    return Math.max(0, this.#libc.recvmmsg(fd, this.#bytes, BATCH, 0, null));
  }

  /** A copy. */
  datagram(index: number): Buffer {
    const length = this.#word(index * HEADER.size + HEADER.length);
    const datagram = Buffer.allocUnsafe(length);
    datagram.set(new Uint8Array(this.#words.buffer, slotAt(index) + SLOT.data, length));
    return datagram;
  }

  /** When the kernel took it in, by the system's clock, in milliseconds since 1970. */
  arrival(index: number): number {
    return 1000 * this.#word(slotAt(index) + SLOT.seconds) + this.#word(slotAt(index) + SLOT.microseconds) / 1000;
  }

  /** Brings `source` up to date with a datagram's socket address, and returns whether that changed it. */
  updateSource(index: number, source: Uint32Array): boolean {
    const length = this.#word(index * HEADER.size + HEADER.nameLength);
    let changed = false;
    for (let at = 0; at < length; at += 4) {
      const word = this.#word(slotAt(index) + SLOT.name + at);
      changed ||= word !== source[at >> 2];
      source[at >> 2] = word;
    }
    return changed;
  }

  #word(at: number): number {
    return this.#words[at >> 2] ?? 0;
  }
}
