import { randomBytes } from "node:crypto";

const INTERVAL = 25;
/** How many probes in a row are judged together. */
const WINDOW = 12;
/** What a probe that found the queue full counts as, in milliseconds. */
const LOST = 1000;
const BUSY = 0.9;
/** A wait behind fewer messages than this comes from a slow machine or one costly request, and is no queue. */
const SHORTEST_QUEUE = 20;
const MARK_BYTES = 16;

interface Probe {
  readonly sentAt: number;
  /** How many messages had been read by then. */
  readonly heard: number;
  delay?: number;
}

/**
 * Measures how long a message waits to be read, by sending datagrams to our own socket. The event loop's lag would
 * not tell: Node reads a few datagrams in each turn, and turns stay short while the kernel's queue grows.
 */
export class QueueProbe {
  readonly #send: (data: Buffer) => void;
  readonly #mark = randomBytes(MARK_BYTES);
  /** By serial number: those still out, and the latest that are not. */
  readonly #probes = new Map<number, Probe>();
  #serial = 0;
  #heard = 0;
  #sentAt = -Infinity;
  /** A firewall may keep us from hearing ourselves, and that is no overload. */
  #works = false;
  #utilization = performance.eventLoopUtilization();

  constructor(send: (data: Buffer) => void) {
    this.#send = send;
  }

  /** Called for each message that arrives, so that a server at rest sends nothing. */
  stir(): void {
    this.#heard++;
    const now = performance.now();
    if (now - this.#sentAt < INTERVAL) return;
    this.#sentAt = now;
    this.#serial = (this.#serial + 1) >>> 0;
    this.#probes.set(this.#serial, { sentAt: now, heard: this.#heard });
    this.#probes.delete((this.#serial - LOST / INTERVAL - WINDOW) >>> 0);
    const data = Buffer.concat([this.#mark], MARK_BYTES + 4);
    data.writeUInt32BE(this.#serial, MARK_BYTES);
    this.#send(data);
  }

  /** False for a datagram that is no probe. */
  take(data: Buffer): boolean {
    if (data.length !== MARK_BYTES + 4 || !this.#mark.equals(data.subarray(0, MARK_BYTES))) return false;
    const serial = data.readUInt32BE(MARK_BYTES);
    const probe = this.#probes.get(serial);
    if (probe !== undefined) probe.delay = this.#waitOf(probe);
    for (const [earlier, overtaken] of this.#probes) if (earlier < serial) overtaken.delay ??= LOST;
    this.#works = true;
    return true;
  }

  /** In milliseconds; 0 if the thread has had time to spare since the last call, whatever else delays it. */
  delay(): number {
    const utilization = performance.eventLoopUtilization();
    const busy = performance.eventLoopUtilization(utilization, this.#utilization).utilization >= BUSY;
    this.#utilization = utilization;
    if (!busy || !this.#works) return 0;
    const probes = [...this.#probes.values()];
    const delays = probes.flatMap(({ delay }) => delay ?? []).slice(-WINDOW);
    // A small kernel buffer overflows before the delay in it grows long.
    if (delays.filter((delay) => delay === LOST).length >= WINDOW / 4) return LOST;
    const oldestOut = probes.find(({ delay }) => delay === undefined);
    return Math.max(delays.at(-1) ?? 0, oldestOut === undefined ? 0 : this.#waitOf(oldestOut));
  }

  #waitOf({ sentAt, heard }: Probe): number {
    return this.#heard - heard < SHORTEST_QUEUE ? 0 : performance.now() - sentAt;
  }
}
