import type { Hop } from "../flow.ts";
import { NAME_BYTES, SocketNames } from "./socket-names.ts";
import type { System } from "./system.ts";

/** `struct mmsghdr`. */
const HEADER = { bytes: 64, name: 0, nameLength: 8, iov: 16, iovCount: 24, received: 56 };
/** `struct iovec`. */
const IOV = { bytes: 16, base: 0, length: 8 };
/** Any datagram fits; pages that none reaches take no memory. Not a power of two, or slots would share cache lines. */
const SLOT_BYTES = 65_536 + 1088;

/** The memory that `recvmmsg` fills or `sendmmsg` reads: for each datagram a header, a peer's name and the bytes. */
export class MessageVector {
  readonly #capacity: number;
  /** The headers, and then the `iovec` of each. */
  readonly #headers: DataView;
  readonly #names: SocketNames;
  readonly #slots: Buffer;
  readonly #pointer: bigint;

  constructor(system: System, family: number, capacity: number) {
    this.#capacity = capacity;
    const headers = Buffer.allocUnsafeSlow(capacity * (HEADER.bytes + IOV.bytes)).fill(0);
    this.#headers = new DataView(headers.buffer);
    this.#names = new SocketNames(system, family, capacity);
    this.#slots = Buffer.allocUnsafeSlow(capacity * SLOT_BYTES);
    this.#pointer = system.pointerTo(headers);
    const point = (at: number, target: Buffer, offset: number): void =>
      void headers.writeBigUInt64LE(system.pointerTo(target) + BigInt(offset), at);
    for (let index = 0; index < capacity; index++) {
      const [header, iov] = [index * HEADER.bytes, this.#iovOf(index)];
      point(header + HEADER.name, this.#names.bytes, index * NAME_BYTES);
      headers.writeUInt32LE(NAME_BYTES, header + HEADER.nameLength);
      point(header + HEADER.iov, headers, iov);
      headers.writeUInt32LE(1, header + HEADER.iovCount);
      point(iov + IOV.base, this.#slots, index * SLOT_BYTES);
      headers.writeUInt32LE(SLOT_BYTES, iov + IOV.length);
    }
  }

  /** To the vector from that datagram on. */
  pointer(index: number): bigint {
    return index === 0 ? this.#pointer : this.#pointer + BigInt(index * HEADER.bytes);
  }

  /** A copy of what was received. */
  dataAt(index: number): Buffer {
    const length = this.#headers.getUint32(index * HEADER.bytes + HEADER.received, true);
    const data = Buffer.allocUnsafe(length);
    data.set(new Uint8Array(this.#slots.buffer, index * SLOT_BYTES, length));
    return data;
  }

  sourceAt(index: number): Hop {
    return this.#names.read(index);
  }

  /** False if it cannot be sent from this socket. */
  put(index: number, { address, port }: Hop, data: Buffer): boolean {
    if (data.length > SLOT_BYTES || !this.#names.write(index, address, port)) return false;
    this.#slots.set(data, index * SLOT_BYTES);
    this.#headers.setUint32(this.#iovOf(index) + IOV.length, data.length, true);
    return true;
  }

  #iovOf(index: number): number {
    return this.#capacity * HEADER.bytes + index * IOV.bytes;
  }
}
