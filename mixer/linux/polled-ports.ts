import { isIPv6 } from "node:net";
import { isPortNumber, type Port, type Ports, type Receiver } from "../process/port.ts";
import type { Endpoint } from "../rtp/latch.ts";
import { BATCH, Inbox } from "./inbox.ts";
import { type Libc, loadLibc } from "./libc.ts";
import { ADDRESS_BYTES, AF_INET, AF_INET6, readAddress, writeAddress } from "./socket-address.ts";

const SOCK_DGRAM = 2;
const NONBLOCK = 0x800;
const CLOEXEC = 0x80000;
const SOL_SOCKET = 1;
const SO_TIMESTAMP = 29;
const EPOLL_CTL_ADD = 1;
const EPOLLIN = 1;
/** `epoll_event` in 32-bit words. It is packed on x86-64 alone. */
const EVENT = process.arch === "x64" ? { data: 1, size: 3 } : { data: 2, size: 4 };
/** All that a socket's default buffer holds. A flood on one port cannot keep the process from its tick. */
const MAX_BATCHES = 256 / BATCH;
/** A datagram that seems to have waited longer tells of a step in the system's clock. */
const MAX_WAIT_MS = 5000;

class PolledPort implements Port {
  readonly number: number;
  readonly #libc: Libc;
  readonly #family: number;
  readonly #closed: () => void;
  /** Undefined once closed, since the number may by then be another's. */
  #fd: number | undefined;
  #receive: Receiver | undefined;
  // A port has one peer nearly always, so the last address in each direction is kept in both its forms.
  readonly #source = new Uint32Array(ADDRESS_BYTES / 4);
  #from: Endpoint = { address: "", port: 0 };
  #to: Endpoint | undefined;
  #destination: Buffer | undefined;

  constructor(libc: Libc, fd: number, family: number, closed: () => void) {
    const local = Buffer.alloc(ADDRESS_BYTES);
    libc.getsockname(fd, local, Uint32Array.of(ADDRESS_BYTES));
    this.number = readAddress(libc, local).port;
    this.#libc = libc;
    this.#fd = fd;
    this.#family = family;
    this.#closed = closed;
  }

  listen(receive: Receiver): void {
    this.#receive = receive;
  }

  /** What the kernel's buffer has no room for is dropped: it would be too late to matter. */
  send(bytes: Buffer, to: Endpoint): void {
    if (to !== this.#to) {
      this.#to = to;
      this.#destination = isPortNumber(to.port) ? writeAddress(this.#libc, this.#family, to) : undefined;
    }
    if (this.#fd === undefined || this.#destination === undefined) return;
    this.#libc.sendto(this.#fd, bytes, bytes.length, 0, this.#destination, ADDRESS_BYTES);
  }

  read(inbox: Inbox, systemTime: number): void {
    for (let batch = 0, count = BATCH; count === BATCH && batch < MAX_BATCHES && this.#fd !== undefined; batch++) {
      count = inbox.read(this.#fd);
      for (let index = 0; index < count; index++) {
        if (inbox.updateSource(index, this.#source)) {
          this.#from = readAddress(this.#libc, Buffer.from(this.#source.buffer));
        }
        const waited = systemTime - inbox.arrival(index);
        this.#receive?.(inbox.datagram(index), this.#from, Math.abs(waited) < MAX_WAIT_MS ? waited : 0);
      }
    }
  }

  close(): void {
    if (this.#fd === undefined) return;
    this.#libc.close(this.#fd);
    this.#fd = this.#receive = undefined;
    this.#closed();
  }
}

/**
 * Sockets that the event loop knows nothing of, and that are read only on demand. A mixer has no use for a packet
 * before its next tick, and waking for each one costs more than all else that is done with it.
 */
export class PolledPorts implements Ports {
  readonly #libc: Libc;
  readonly #inbox: Inbox;
  readonly #epoll: number;
  readonly #ports = new Map<number, PolledPort>();
  #events = new Int32Array(EVENT.size);

  /** Undefined on a platform that they were not written for. Rejects if they should work here, and do not. */
  static async load(): Promise<PolledPorts | undefined> {
    const libc = await loadLibc();
    return libc && new PolledPorts(libc);
  }

  private constructor(libc: Libc) {
    this.#libc = libc;
    this.#inbox = new Inbox(libc);
    this.#epoll = libc.epollCreate(CLOEXEC);
    if (this.#epoll < 0) throw libc.failure("epoll_create1", "for media ports");
  }

  async bind(host: string, port: number): Promise<Port> {
    const libc = this.#libc;
    const family = isIPv6(host) ? AF_INET6 : AF_INET;
    const address = writeAddress(libc, family, { address: host, port });
    if (address === undefined) throw new Error(`${host} is not an IP address`);
    const fd = libc.socket(family, SOCK_DGRAM | NONBLOCK | CLOEXEC, 0);
    if (fd < 0) throw libc.failure("socket", `${host}:${port}`);
    const event = new Int32Array(EVENT.size);
    event[0] = EPOLLIN;
    event[EVENT.data] = fd;
    if (
      libc.setsockopt(fd, SOL_SOCKET, SO_TIMESTAMP, Int32Array.of(1), 4) < 0 ||
      libc.bind(fd, address, ADDRESS_BYTES) < 0 ||
      libc.epollControl(this.#epoll, EPOLL_CTL_ADD, fd, event) < 0
    ) {
      const failure = libc.failure("bind", `${host}:${port}`);
      libc.close(fd);
      throw failure;
    }
    const bound = new PolledPort(libc, fd, family, () => this.#ports.delete(fd));
    this.#ports.set(fd, bound);
    return bound;
  }

  /** Hands every datagram that waits to its port's receiver. */
  read(): void {
    const { size } = this.#ports;
    if (size === 0) return;
    if (this.#events.length < size * EVENT.size) this.#events = new Int32Array(2 * size * EVENT.size);
    const ready = this.#libc.epollWait(this.#epoll, this.#events, size, 0);
    // `Date.now` rounds down.
    const systemTime = Date.now() + 0.5;
    for (let index = 0; index < ready; index++) {
      this.#ports.get(this.#events[index * EVENT.size + EVENT.data] ?? -1)?.read(this.#inbox, systemTime);
    }
  }
}
