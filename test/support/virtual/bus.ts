// The product's bus on an in-memory NATS, on virtual time.
import { SequencedBus, type BusOptions } from "../../../server/cluster/nats/sequenced-bus.ts";
import type { Wire, WireListener } from "../../../server/cluster/nats/wire.ts";
import type { Clock } from "../../../sip/index.ts";

export interface Published {
  /** The node's name. */
  readonly from: string;
  readonly subject: string;
  readonly payload: Buffer;
}

class VirtualWire implements Wire {
  isLinked = false;
  /** Packets pass. `isLinked` follows, perhaps later. */
  isReachable = false;
  subjects: readonly string[] = [];
  listener: WireListener | undefined;
  /** When the latest message that it published is due. */
  busyUntil = 0;
  readonly name: string;
  readonly clock: Clock;
  readonly #nats: VirtualNats;

  constructor(name: string, clock: Clock, nats: VirtualNats) {
    this.name = name;
    this.clock = clock;
    this.#nats = nats;
  }

  get maxPayload() {
    return this.#nats.maxPayload;
  }

  listen(subjects: readonly string[], listener: WireListener) {
    this.subjects = subjects;
    this.listener = listener;
  }

  publish(subject: string, payload: Buffer) {
    if (payload.length > this.maxPayload) throw new Error(`${payload.length} bytes are over max_payload`);
    if (this.isLinked && this.isReachable) this.#nats.publish({ from: this.name, subject, payload });
  }

  afterTurn(action: () => void) {
    this.clock.after(0, action);
  }

  async close() {
    this.isLinked = false;
    this.listener = undefined;
  }
}

const EVERY_NODE = "*";

/** Nodes are known here by names of the test's choosing, which outlast their member ids. */
export class VirtualNats {
  maxPayload = 2 ** 20;
  /** Sees every message, and loses it by returning true. */
  loses: (message: Published) => boolean = () => false;
  readonly #clock: Clock;
  readonly #wires = new Map<string, VirtualWire>();
  readonly #cut = new Set<string>();
  readonly #delays = new Map<string, number>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /**
   * Takes the place of any earlier bus of that name. Everything reaches the bus through `options.clock`, so a node
   * whose clock is dead or held hears nothing.
   */
  open(name: string, options: Partial<BusOptions> = {}) {
    const { clock = this.#clock } = options;
    void this.#wires.get(name)?.close();
    const wire = new VirtualWire(name, clock, this);
    wire.isLinked = wire.isReachable = this.#reaches(name);
    this.#wires.set(name, wire);
    const onFault = (error: unknown) => {
      throw error;
    };
    return new SequencedBus(wire, { installation: "test", secret: "secret", log() {}, onFault, ...options, clock });
  }

  /** Cuts off one node, or stops NATS. A real node takes up to 2000 ms to notice a link that goes silent. */
  cut(name = EVERY_NODE, noticedAfter = 0) {
    this.#cut.add(name);
    this.#settle(noticedAfter);
  }

  /** With no name, undoes every cut. */
  restore(name?: string) {
    if (name === undefined) this.#cut.clear();
    else this.#cut.delete(name);
    this.#settle(0);
  }

  /** Holds back what one node publishes from now on, or what all do. */
  delay(milliseconds: number, name = EVERY_NODE) {
    this.#delays.set(name, milliseconds);
  }

  publish(message: Published) {
    if (this.loses(message)) return;
    const { from, subject, payload } = message;
    const sender = this.#wires.get(from);
    const now = this.#clock.now();
    const due = Math.max(now + (this.#delays.get(from) ?? this.#delays.get(EVERY_NODE) ?? 0), sender?.busyUntil ?? 0);
    if (sender) sender.busyUntil = due;
    for (const wire of this.#wires.values()) {
      const hears = () => wire.isLinked && wire.isReachable && wire.subjects.includes(subject);
      if (hears()) wire.clock.after(due - now, () => hears() && wire.listener?.receive(subject, payload));
    }
  }

  #reaches(name: string) {
    return !this.#cut.has(name) && !this.#cut.has(EVERY_NODE);
  }

  #settle(delay: number) {
    for (const wire of this.#wires.values()) {
      wire.isReachable = this.#reaches(wire.name);
      wire.clock.after(delay, () => {
        if (wire.isLinked === wire.isReachable || wire.listener === undefined) return;
        wire.isLinked = wire.isReachable;
        wire.listener.linkChanged();
      });
      if (wire.listener === undefined && wire.subjects.length === 0) wire.isLinked = wire.isReachable;
    }
  }
}
