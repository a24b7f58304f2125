import type { Flow, Observer } from "../../sip/index.ts";
import type { Core } from "../core.ts";
import { sumOf, type Census } from "../wiring/census.ts";
import type { Lease } from "./membership.ts";
import { Stay, type StayParts } from "./stay.ts";

export interface StaysLinks {
  readonly catchUp: () => Promise<void>;
  /** A partition has begun to serve. */
  readonly ready: () => void;
}

const CATCH_UP_RETRY = 250;

/** The partitions that this node holds. */
export class Stays {
  readonly #parts: StayParts;
  readonly #links: StaysLinks;
  readonly #stays = new Map<number, Stay>();
  /** For each observer, the ways to stop it by stay. */
  readonly #observers = new Map<Observer, WeakMap<Stay, () => void>>();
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

  *cores(): Iterable<Core> {
    for (const { core } of this.#stays.values()) yield core;
  }

  /** A partition that is served here. */
  any(): number | undefined {
    for (const [partition, { phase }] of this.#stays) if (phase === "serving") return partition;
    return undefined;
  }

  take(lease: Lease): void {
    const stay = new Stay(lease, this.#parts);
    this.lose(lease.partition);
    this.#stays.set(lease.partition, stay);
    for (const [observer, stops] of this.#observers) stops.set(stay, stay.core.endpoint.observe(observer));
    this.#start(stay).catch(this.#parts.onFault);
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

  closed(flow: Flow): void {
    for (const stay of this.#stays.values()) stay.closed(flow);
  }

  removed(kind: "user" | "room", name: string): void {
    for (const stay of this.#stays.values()) stay.onRemoved?.(kind, name);
  }

  async commanded(): Promise<void> {
    await Promise.all(Array.from(this.#stays.values(), async (stay) => stay.onCommand?.()));
  }

  census(): Census {
    return sumOf(Array.from(this.cores(), (core) => core.census()));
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

  /** A core drops the records of a user whom the directory lacks, so that must be no older than they are. */
  async #start(stay: Stay): Promise<void> {
    const caughtUp = (): Promise<boolean> =>
      this.#catchUp().then(
        () => true,
        () => false,
      );
    while (stay.phase === "restoring" && !(await caughtUp())) {
      await new Promise<void>((resolve) => this.#parts.clock.after(CATCH_UP_RETRY, resolve));
    }
    if (stay.phase === "restoring") await stay.start();
    this.#links.ready();
  }

  /** The partitions that are taken in one turn share a query. */
  #catchUp(): Promise<void> {
    return (this.#caughtUp ??= Promise.resolve().then(() => {
      this.#caughtUp = undefined;
      return this.#links.catchUp();
    }));
  }
}
