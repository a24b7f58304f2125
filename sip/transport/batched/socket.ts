import { isIPv6 } from "node:net";
import { constants } from "node:os";
import { SOCKET_BUFFER, type DatagramSocket, type OnDatagram } from "../datagram-socket.ts";
import type { Hop } from "../flow.ts";
import { MessageVector } from "./message-vector.ts";
import { GATHERING, Moderation } from "./moderation.ts";
import { AF_INET, AF_INET6, NAME_BYTES, SocketNames } from "./socket-names.ts";
import type { System, Watch } from "./system.ts";

const SOCK_DGRAM = 2;
const SOCK_NONBLOCK = 0o4000;
const SOCK_CLOEXEC = 0o2000000;
const SOL_SOCKET = 1;
const SO_SNDBUF = 7;
const SO_RCVBUF = 8;

/** As many as libuv reads in one turn, so that timers and connections get theirs as often. */
const BATCH = 32;
/** Bytes that may wait for room in the kernel's buffer. More are lost, as they would be on the network. */
const LONGEST_BACKLOG = 16 * 1024 * 1024;

/**
 * Reads and sends many datagrams with one system call. What is sent leaves in order, before the event loop goes on to
 * anything else, unless the kernel has no room for it.
 */
class BatchedSocket implements DatagramSocket {
  readonly address: string;
  readonly port: number;
  readonly #system: System;
  readonly #fd: number;
  readonly #inbox: MessageVector;
  readonly #outbox: MessageVector;
  readonly #moderation = new Moderation();
  /** Since the socket was last empty. */
  #received = 0;
  #watch: Watch | undefined;
  #filled = 0;
  #sent = 0;
  #flushIsDue = false;
  /** The kernel has no room for the rest of the outbox, and what comes after it waits in the backlog. */
  #blocked = false;
  readonly #backlog: [Hop, Buffer][] = [];
  #backlogBytes = 0;
  #closed = false;

  constructor(system: System, fd: number, family: number, { address, port }: Hop) {
    this.address = address;
    this.port = port;
    this.#system = system;
    this.#fd = fd;
    this.#inbox = new MessageVector(system, family, BATCH);
    this.#outbox = new MessageVector(system, family, BATCH);
  }

  listen(receive: OnDatagram): void {
    this.#watch = this.#system.watch(this.#fd, () => {
      if (this.#blocked) this.#resume();
      this.#read(receive);
    });
  }

  send(hop: Hop, data: Buffer): void {
    if (this.#closed) return;
    if (this.#blocked) {
      if (this.#backlogBytes + data.length > LONGEST_BACKLOG) return;
      this.#backlogBytes += data.length;
      return void this.#backlog.push([hop, data]);
    }
    if (!this.#outbox.put(this.#filled, hop, data)) return;
    if (++this.#filled === BATCH) return this.#flush();
    if (!this.#flushIsDue) process.nextTick(this.#flushDue);
    this.#flushIsDue = true;
  }

  close(): Promise<void> {
    if (!this.#closed) {
      this.#flush();
      this.#closed = true;
      this.#watch?.close();
      this.#system.close(this.#fd);
    }
    return Promise.resolve();
  }

  #read(receive: OnDatagram): void {
    const inbox = this.#inbox;
    const count = this.#system.recvmmsg(this.#fd, inbox.pointer(0), BATCH, 0, null);
    this.#flushIsDue = true;
    try {
      for (let index = 0; index < count && !this.#closed; index++) receive(inbox.dataAt(index), inbox.sourceAt(index));
    } finally {
      this.#flushDue();
    }
    this.#received += Math.max(count, 0);
    if (count === BATCH || this.#closed) return;
    if (this.#moderation.read(this.#received, performance.now())) this.#watch?.rest(GATHERING);
    this.#received = 0;
  }

  readonly #flushDue = (): void => {
    this.#flushIsDue = false;
    this.#flush();
  };

  #flush(): void {
    if (this.#closed || this.#blocked) return;
    while (this.#sent < this.#filled) {
      const count = this.#system.sendmmsg(this.#fd, this.#outbox.pointer(this.#sent), this.#filled - this.#sent, 0);
      if (count < 0 && this.#system.errno() === constants.errno.EAGAIN) {
        this.#blocked = true;
        return this.#watch?.wantRoom(true);
      }
      // Any other failure is the first datagram's alone, as when there is no route for it.
      this.#sent += Math.max(count, 1);
    }
    this.#sent = this.#filled = 0;
  }

  #resume(): void {
    this.#blocked = false;
    this.#flush();
    let taken = 0;
    for (const [hop, data] of this.#backlog) {
      if (this.#blocked) break;
      taken++;
      this.#backlogBytes -= data.length;
      this.send(hop, data);
    }
    this.#backlog.splice(0, taken);
    this.#watch?.wantRoom(this.#blocked);
  }
}

/** Nothing if the address cannot be bound. */
export function bindBatchedSocket(system: System, host: string, port: number): DatagramSocket | undefined {
  const family = isIPv6(host) ? AF_INET6 : AF_INET;
  const name = new SocketNames(system, family, 1);
  const fd = name.write(0, host, port) ? system.socket(family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0) : -1;
  if (fd < 0) return undefined;
  if (
    system.bind(fd, name.bytes, NAME_BYTES) < 0 ||
    system.getsockname(fd, name.bytes, Int32Array.of(NAME_BYTES)) < 0
  ) {
    system.close(fd);
    return undefined;
  }
  for (const option of [SO_RCVBUF, SO_SNDBUF])
    system.setsockopt(fd, SOL_SOCKET, option, Int32Array.of(SOCKET_BUFFER), 4);
  return new BatchedSocket(system, fd, family, name.read(0));
}
