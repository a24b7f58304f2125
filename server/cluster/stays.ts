import { pause, type Flow, type Observer } from "../../sip/index.ts";
import type { Core } from "../core.ts";
import { sumOf, type Census } from "../wiring/census.ts";
import type { Lease } from "./membership.ts";
import { Stay, type StayParts } from "./stay.ts";

export interface StaysLinks {
  /** Brings the directory and the copies of other nodes' boards up to date. */
  readonly catchUp: () => Promise<void>;
  /** A partition has begun to serve. */
  readonly ready: () => void;
}

const CATCH_UP_RETRY = 250;
/** After a start that failed. It doubles while they go on failing. */
const FIRST_REST = 500;
const LONGEST_REST = 30_000;

/** The partitions that this node holds. */
export class Stays {
  readonly #parts: StayParts;
  readonly #links: StaysLinks;
  readonly #stays = new Map<number, Stay>();
  /** For each observer, the ways to stop it by stay. */
  readonly #observers = new Map<Observer, WeakMap<Stay, () => void>>();
  /** By partition. */
  readonly #nextRests = new Map<number, number>();
  #caughtUp: Promise<void> | undefined;

  constructor(parts: StayParts, links: StaysLinks) {
    this.#parts = parts;
    this.#links = links;
    parts.post.on("hello", ({ voices }, from) => {
      for (const { ties } of this.up()) for (const voice of voices) ties.hello(from, voice);
    });
    parts.post.on("tie", ({ from, to, message }, node) => {
      const stay = this.#stays.get(to.partition);
      if (stay?.isUp === true && stay.voice.epoch === to.epoch) stay.ties.receive(node, from, message);
    });
  }

  of(partition: number): Stay | undefined {
    return this.#stays.get(partition);
  }

  up(): Stay[] {
    return [...this.#stays.values()].filter(({ isUp }) => isUp);
  }

  cores(): Core[] {
    return [...this.#stays.values()].map(({ core }) => core);
  }

  /** A partition that is served here. */
  any(): number | undefined {
    for (const [partition, { phase }] of this.#stays) if (phase === "serving") return partition;
    return undefined;
  }

  take(lease: Lease): void {
    this.#start(lease).catch((cause: unknown) => this.#failed(lease, cause));
  }

  lose(partition: number): void {
    this.#stays.get(partition)?.end();
    this.#stays.delete(partition);
  }

  async vacate(partition: number): Promise<void> {
    const stay = this.#stays.get(partition);
    await stay?.vacate();
    if (this.#stays.get(partition) === stay) this.#stays.delete(partition);
  }

  get areRestoring(): boolean {
    return [...this.#stays.values()].some(({ phase }) => phase === "restoring");
  }

  /** For when peers reach us at another place than they did. A core that is still restoring has dialogs too. */
  relocate(): void {
    for (const stay of this.#stays.values()) {
      this.#parts.slices.after(0, () => stay.phase !== "over" && stay.core.services.dialogs.relocate());
    }
  }

  closed(flow: Flow): void {
    for (const stay of this.#stays.values()) stay.closed(flow);
  }

  removed(kind: "user" | "room", name: string): void {
    for (const stay of this.#stays.values()) stay.onRemoved?.(kind, name);
  }

  /** What a partition could not do because it was moving is left to its next owner. */
  async commanded(): Promise<void> {
    const tell = async (stay: Stay): Promise<void> =>
      stay.onCommand?.().catch((error: unknown) => {
        if (stay.phase !== "over") throw error;
      });
    await Promise.all(Array.from(this.#stays.values(), tell));
  }

  census(): Census {
    return sumOf(this.cores().map((core) => core.census()));
  }

  observe(observer: Observer): () => void {
    const stops = new WeakMap<Stay, () => void>();
    for (const stay of this.#stays.values()) stops.set(stay, stay.core.endpoint.observe(observer));
    this.#observers.set(observer, stops);
    return () => {
      this.#observers.delete(observer);
      for (const stay of this.#stays.values()) stops.get(stay)?.();
    };
  }

  /** A core drops the records of users and connections that it does not know of, so it must know them all first. */
  async #start(lease: Lease): Promise<void> {
    this.lose(lease.partition);
    const stay = new Stay(lease, this.#parts);
    this.#stays.set(lease.partition, stay);
    for (const [observer, stops] of this.#observers) stops.set(stay, stay.core.endpoint.observe(observer));
    const caughtUp = (): Promise<boolean> =>
      this.#catchUp().then(
        () => true,
        () => false,
      );
    while (stay.phase === "restoring" && !(await caughtUp())) await pause(this.#parts.clock, CATCH_UP_RETRY);
    await pause(this.#parts.slices, 0);
    if (stay.phase === "restoring") await stay.start();
    this.#nextRests.delete(lease.partition);
    this.#links.ready();
  }

  /** A lease's records are read once, so the next try is under another lease, here or elsewhere. */
  #failed(lease: Lease, cause: unknown): void {
    const { clock, membership, onFault } = this.#parts;
    const { partition, epoch } = lease;
    const rest = this.#nextRests.get(partition) ?? FIRST_REST;
    onFault(new Error(`Partition ${partition} could not be started: ${String(cause)}`, { cause }));
    if (this.of(partition)?.voice.epoch === epoch) this.lose(partition);
    this.#nextRests.set(partition, Math.min(2 * rest, LONGEST_REST));
    clock.after(rest, () => membership.giveBack(lease));
  }

  /** The partitions that are taken in one turn share a query. */
  #catchUp(): Promise<void> {
    return (this.#caughtUp ??= Promise.resolve().then(() => {
      this.#caughtUp = undefined;
      return this.#links.catchUp();
    }));
  }
}
