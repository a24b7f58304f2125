// Nodes that do nothing but hold leases.
import type { Lease, Membership, Tenant } from "../../../../server/cluster/membership.ts";
import { ALL_PARTITIONS, partitionOf } from "../../../../server/cluster/partition.ts";
import { mortalClock, VirtualClock } from "../../../support/virtual/clock.ts";
import { MemoryLeases, pausableClock } from "../../../support/virtual/leases.ts";
import { MemoryStore } from "../../../support/virtual/memory-store.ts";

export const LOAD = { cpu: 0.25, bindings: 3, subscriptions: 4, rooms: 1, participants: 2 };

export const factsOf = (name: string) => ({
  name,
  version: "1.2.3",
  ends: { UDP: { address: "192.0.2.1", port: 5060 } },
});

export const memberOf = (id: string, name = id) => ({
  ...factsOf(name),
  id,
  load: LOAD,
  draining: false,
  linked: true,
});

const candidates = Array.from({ length: 1000 }, (_, n) => `user${n}`);
/** One in each partition. */
export const ADDRESSES = ALL_PARTITIONS.map((partition) => candidates.find((name) => partitionOf(name) === partition)!);

export class Lodger implements Tenant {
  readonly leases = new Map<number, Lease>();
  readonly pinned = new Set<number>();
  readonly lost: number[] = [];
  taken = 0;
  changes = 0;
  linked = true;
  announce = () => {};
  onTake = (_lease: Lease) => {};
  stopping = async (_partition: number) => {};
  readonly membership: Membership;

  constructor(membership: Membership) {
    this.membership = membership;
  }

  take(lease: Lease) {
    if (this.leases.has(lease.partition)) throw new Error("taken twice");
    this.leases.set(lease.partition, lease);
    this.taken++;
    this.onTake(lease);
  }

  lose(partition: number) {
    if (!this.leases.delete(partition)) throw new Error("lost without being held");
    this.lost.push(partition);
  }

  async vacate(partition: number) {
    const lease = this.leases.get(partition);
    await this.stopping(partition);
    if (this.leases.get(partition) === lease) this.leases.delete(partition);
  }

  isMovable = (partition: number) => !this.pinned.has(partition);
  changed = () => this.changes++;
  load = () => LOAD;
  isLinked = () => this.linked;
}

export function virtualCluster() {
  const clock = new VirtualClock();
  const store = new MemoryStore();
  const database = new MemoryLeases(store, clock);
  const errors: unknown[] = [];
  const nodes = new Set<ReturnType<typeof launch>>();

  function launch(name: string) {
    const mortal = mortalClock(clock);
    const own = pausableClock(mortal);
    const membership = database.membership(factsOf(name), own, (level, message, details) => {
      if (level === "error") errors.push([message, details]);
    });
    const node = Object.assign(new Lodger(membership), {
      name,
      clock: own,
      kill: () => (mortal.kill(), void nodes.delete(node)),
      stop: () => membership.drain().then(() => membership.leave().then(() => node.kill())),
    });
    node.announce = () => {
      for (const other of nodes) {
        if (other !== node && node.linked && other.linked) other.clock.after(1, () => other.membership.refresh());
      }
    };
    const started = membership.start(node);
    started.catch(() => node.kill());
    const launched = Object.assign(node, { started });
    nodes.add(launched);
    return launched;
  }

  /** Runs the clock until the promise settles. */
  async function finish<T>(promise: Promise<T>) {
    let isSettled = false;
    promise.finally(() => (isSettled = true)).catch(() => {});
    await clock.until(() => isSettled);
    return promise;
  }

  const shares = () => [...nodes].map(({ leases }) => leases.size).sort((one, other) => one - other);
  const served = () => shares().reduce((sum, count) => sum + count, 0);
  const isEven = () => served() === 64 && shares().at(-1)! - shares()[0]! <= 1;
  const epochs = () => database.leases.map(({ epoch }) => epoch);
  return { clock, store, database, errors, nodes, launch, finish, shares, served, isEven, epochs };
}

export async function settledCluster(...names: string[]) {
  const cluster = virtualCluster();
  const all = names.map((name) => cluster.launch(name));
  await cluster.clock.until(cluster.isEven);
  await cluster.clock.advance(2000);
  return { ...cluster, all };
}
