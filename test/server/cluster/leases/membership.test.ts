import { describe, expect, test } from "vitest";
import { seconds } from "../../../support/virtual/clock.ts";
import { ADDRESSES, LOAD, settledCluster, virtualCluster } from "./tenants.ts";

const first = (node) => [...node.leases.values()][0];

describe("joining", () => {
  test("the first node serves everything at once, and knows itself", async () => {
    const { launch, clock } = virtualCluster();
    const a = launch("a");
    await clock.advance(50);
    expect(a.leases.size).toBe(64);
    expect(a.membership.members).toMatchObject([{ name: "a", load: LOAD, linked: true, draining: false }]);
    expect(a.membership.ownerOf(7)).toMatchObject({ owner: { id: a.membership.self.id }, epoch: 1 });
  });

  test("a newcomer gets its share a few at a time, and nothing else moves", async () => {
    const { launch, clock, shares, all, epochs } = await settledCluster("a", "b", "c");
    const before = epochs();
    const d = launch("d");
    await clock.until(() => d.leases.size > 0);
    expect(d.leases.size).toBeLessThanOrEqual(12);
    await clock.advance(seconds(60));
    expect(shares()).toEqual([16, 16, 16, 16]);
    expect(epochs().reduce((moves, epoch, partition) => moves + epoch - before[partition]!, 0)).toBe(16);
    expect(all.flatMap(({ lost }) => lost)).toEqual([]);
  });

  test("a partition stays for as long as a move would be noticed", async () => {
    const { launch, clock, shares, all } = await settledCluster("a");
    for (let partition = 0; partition < 60; partition++) all[0].pinned.add(partition);
    const b = launch("b");
    await clock.advance(seconds(20));
    expect([...b.leases.keys()]).toEqual([60, 61, 62, 63]);
    all[0].pinned.clear();
    await clock.advance(seconds(10));
    expect(shares()).toEqual([32, 32]);
  });

  test("a quick restart waits for its earlier self to be put out", async () => {
    const { launch, clock, all, finish } = await settledCluster("a");
    all[0].kill();
    const [again, start] = [launch("a"), clock.now()];
    await finish(again.started);
    expect(clock.now() - start).toBeGreaterThanOrEqual(3000);
    await clock.until(() => again.leases.size === 64, 200);
  });

  test("the name of a running node is refused, and that node is not disturbed", async () => {
    const { launch, all, finish } = await settledCluster("a");
    await expect(finish(launch("a").started)).rejects.toThrow('is running under the name "a"');
    expect([all[0].leases.size, all[0].lost]).toEqual([64, []]);
  });

  test("a successor waits for a node of its name that is draining", async () => {
    const { launch, all, finish, clock } = await settledCluster("a");
    all[0].stopping = () => new Promise((resolve) => clock.after(6000, resolve));
    void all[0].stop();
    const successor = launch("a");
    await finish(successor.started);
    await clock.advance(50);
    expect(successor.leases.size).toBe(64);
  });

  test("a start without the database fails with the cause", async () => {
    const { launch, database, finish } = virtualCluster();
    database.outage = "refused";
    await expect(finish(launch("a").started)).rejects.toThrow("Cannot join the cluster: the database refuses");
  });
});

describe("failures", () => {
  test.each([0, 130, 260, 390])("a dead node's partitions are shared within 3.6 s (%i ms on)", async (phase) => {
    const { clock, all, shares } = await settledCluster("a", "b", "c");
    await clock.advance(phase);
    all[0].kill();
    await clock.advance(3600);
    expect(shares()).toEqual([32, 32]);
  });

  test("two that die together cost no more time than one", async () => {
    const { clock, all, shares } = await settledCluster("a", "b", "c", "d");
    all[0].kill();
    await clock.advance(500);
    all[1].kill();
    await clock.advance(3600);
    expect(shares()).toEqual([32, 32]);
  });

  test("a paused node is not current when it wakes, cannot write, and joins again as another", async () => {
    const { clock, all, finish, isEven, store } = await settledCluster("a", "b");
    const [a] = all;
    const [{ id }, lease] = [a.membership.self, first(a)];
    a.clock.pause();
    await clock.advance(seconds(5));
    a.clock.resume();
    expect(a.membership.isCurrent).toBe(false);
    await expect(finish(lease.records("k").put(ADDRESSES[lease.partition], "", 1))).rejects.toThrow("no longer owns");
    await clock.until(isEven);
    expect([a.lost.length, store.rows.size]).toEqual([32, 0]);
    expect(a.membership.self.id).not.toBe(id);
  });

  test("a node that wakes to find its name taken says so", async () => {
    const { clock, all, launch, finish } = await settledCluster("a");
    all[0].clock.pause();
    const successor = launch("a");
    await clock.advance(seconds(5));
    all[0].clock.resume();
    await clock.advance(seconds(5));
    expect([all[0].membership.displaced, all[0].leases.size, successor.leases.size]).toEqual([true, 0, 64]);
    await finish(all[0].stop());
  });

  test.each(["refused", "cut", "deaf", "late"] as const)("a database that is %s moves nothing", async (outage) => {
    const { clock, all, database, epochs } = await settledCluster("a", "b", "c");
    const before = epochs();
    database.outage = outage;
    await clock.advance(seconds(20));
    expect(all.map(({ membership }) => membership.isCurrent)).toEqual([false, false, false]);
    const changes = all[0].changes;
    database.outage = undefined;
    database.outages.set("a", "refused");
    await clock.advance(seconds(2));
    database.outages.clear();
    await clock.advance(seconds(5));
    expect(all.map(({ membership }) => membership.isCurrent)).toEqual([true, true, true]);
    expect([epochs(), all[0].changes]).toEqual([before, changes + 1]);
  });

  test("one beat that hangs leaves the node current", async () => {
    const { clock, all, database } = await settledCluster("a");
    database.outage = "cut";
    await clock.advance(600);
    database.outage = undefined;
    for (let step = 0; step < 100; step++) {
      await clock.advance(50);
      expect(all[0].membership.isCurrent).toBe(true);
    }
  });
});

describe("the link to NATS", () => {
  test("a node without it gives up its partitions until it has it again", async () => {
    const { clock, all, shares, isEven } = await settledCluster("a", "b", "c");
    all[0].pinned.add(first(all[0]).partition);
    all[0].linked = false;
    await clock.advance(1900);
    expect(isEven()).toBe(true);
    await clock.advance(1700);
    expect(shares()).toEqual([0, 32, 32]);
    all[1].kill();
    await clock.advance(seconds(10));
    expect([all[0].leases.size, all[0].lost]).toEqual([0, []]);
    all[0].linked = true;
    await clock.until(isEven);
  });

  test("nothing moves while NATS restarts, though one node is back sooner", async () => {
    const { clock, all, epochs } = await settledCluster("a", "b");
    const before = epochs();
    for (const node of all) node.linked = false;
    await clock.advance(seconds(20));
    for (const node of all) {
      node.linked = true;
      await clock.advance(1400);
    }
    await clock.advance(seconds(5));
    expect(epochs()).toEqual(before);
  });

  test("an unlinked node keeps its own and takes the rest when the linked one has died", async () => {
    const { clock, all } = await settledCluster("a", "b");
    const { taken } = all[0];
    all[0].linked = false;
    all[1].kill();
    await clock.advance(3600);
    expect([all[0].leases.size, all[0].taken]).toEqual([64, taken + 32]);
  });
});

describe("draining", () => {
  test("each partition goes straight to another node with its last write, and a slow one delays no other", async () => {
    const { clock, all, finish, shares } = await settledCluster("a", "b", "c");
    const [a, ...rest] = all;
    const { partition: slow, epoch } = first(a);
    const stoppedAt = new Map<number, number>();
    const arrivals: Promise<unknown>[] = [];
    a.pinned.add(slow);
    a.stopping = async (partition) => {
      if (partition === slow) await new Promise<void>((resolve) => clock.after(3000, resolve));
      void a.leases.get(partition)!.records("k").put(ADDRESSES[partition]!, "", "last");
      stoppedAt.set(partition, clock.now());
    };
    for (const node of rest) {
      node.onTake = (lease) => {
        const isPrompt = clock.now() - stoppedAt.get(lease.partition)! < 20;
        const loaded = lease.records("k").load();
        arrivals.push(loaded.then((records) => [isPrompt, records[0]?.record]));
      };
    }
    const count = a.leases.size;
    const stopped = a.stop();
    await clock.advance(300);
    expect([...a.leases.keys()]).toEqual([slow]);
    await finish(stopped);
    await clock.advance(20);
    expect(await Promise.all(arrivals)).toEqual(Array.from({ length: count }, () => [true, "last"]));
    expect([shares(), a.lost, rest[0].membership.members.length]).toEqual([[32, 32], [], 2]);
    expect(rest[0].membership.ownerOf(slow)?.epoch).toBe(epoch + 1);
  });

  test("all nodes can drain at once", async () => {
    const { clock, all, finish, database } = await settledCluster("a", "b", "c");
    const start = clock.now();
    await finish(Promise.all(all.map(({ membership }) => membership.drain())));
    expect(clock.now() - start).toBeLessThan(500);
    expect(database.leases.filter(({ owner }) => owner !== null)).toEqual([]);
  });

  test.each(["refused", "cut"] as const)("a node stops in good order though the database is %s", async (outage) => {
    const { clock, all, finish, database } = await settledCluster("a", "b");
    database.outage = outage;
    const start = clock.now();
    await finish(all[0].stop());
    expect(clock.now() - start).toBeLessThan(6000);
    expect([all[0].leases.size, all[0].lost]).toEqual([0, []]);
  });

  test("a partition that fails to stop, or never does, is dropped and passes on", async () => {
    const { all, finish, clock } = await settledCluster("a", "b");
    const [broken, stuck] = all[0].leases.keys();
    all[0].stopping = async (partition) => {
      if (partition === broken) throw new Error("no");
      if (partition === stuck) await new Promise(() => {});
    };
    await finish(all[0].membership.drain());
    await clock.advance(20);
    expect([all[0].lost, all[1].leases.size]).toEqual([[broken, stuck], 64]);
  });
});

describe("a lease", () => {
  test("takes only its own addresses, and loads each kind once", async () => {
    const { all } = await settledCluster("a");
    const records = all[0].leases.get(0)!.records("k");
    await expect(records.put(ADDRESSES[1]!, "", 1)).rejects.toThrow("not in partition 0");
    await expect(records.put(ADDRESSES[0]!, "", undefined)).rejects.toThrow("not JSON");
    expect(await records.load()).toEqual([]);
    await expect(records.load()).rejects.toThrow("already loaded");
  });

  test("that has gone fails its own writes, and no others of their commit", async () => {
    const { all, database, finish } = await settledCluster("a");
    const outcomes: unknown[] = [];
    all[0].membership.writes.observe((outcome) => outcomes.push(outcome));
    database.leases[0] = { partition: 0, epoch: 9, owner: null, attempt: 0 };
    const writes = [0, 1].map((partition) =>
      all[0].leases.get(partition)!.records("k").put(ADDRESSES[partition]!, "", 1),
    );
    expect(await finish(Promise.allSettled(writes))).toMatchObject([{ status: "rejected" }, { status: "fulfilled" }]);
    expect(outcomes).toMatchObject([{ committed: true }]);
  });

  test("keeps a write that was given up on from landing on a later one", async () => {
    const { all, database, finish, clock, store } = await settledCluster("a");
    const records = all[0].leases.get(0)!.records("k");
    database.outage = "late";
    const abandoned = records.put(ADDRESSES[0]!, "", 1);
    await clock.advance(1);
    await clock.advance(10);
    database.outage = undefined;
    await expect(finish(abandoned)).rejects.toThrow("does not answer");
    await clock.advance(100);
    await finish(records.put(ADDRESSES[0]!, "", 2));
    await clock.advance(seconds(5));
    expect([...store.rows.values()]).toMatchObject([{ json: "2" }]);
  });

  test("does not bring back a removed user, by a write on its way or by what it had read", async () => {
    const { all, finish, store, launch, clock } = await settledCluster("a");
    const [ann, records] = [ADDRESSES[0]!, all[0].leases.get(0)!.records("k")];
    await finish(Promise.all([records.put(ann, "", 1), all[0].membership.removeRecords(ann)]));
    expect(store.rows.size).toBe(0);

    await finish(records.put(ann, "", 1));
    await finish(all[0].stop());
    const b = launch("b");
    await clock.until(() => b.leases.has(0));
    await finish(b.membership.removeRecords(ann));
    expect(await b.leases.get(0)!.records("k").load()).toEqual([]);
  });
});
