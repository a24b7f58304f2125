import pg from "pg";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { LeasedMembership, postgresLeases, type LeaseDatabase } from "../../../../server/cluster/leases/index.ts";
import { Session } from "../../../../server/cluster/leases/session.ts";
import * as statements from "../../../../server/cluster/leases/statements.ts";
import { ALL_PARTITIONS, partitionOf } from "../../../../server/cluster/partition.ts";
import type { RecordWrite } from "../../../../server/store/contract.ts";
import { openPostgres } from "../../../../server/store/sql/postgres.ts";
import { systemClock } from "../../../../sip/index.ts";
import { needs } from "../../../support/programs.ts";
import { MemoryLeases } from "../../../support/virtual/leases.ts";
import { MemoryStore } from "../../../support/virtual/memory-store.ts";
import { query, startPostgres, type Postgres } from "../../store/postgres.ts";
import { ADDRESSES, factsOf, Lodger, memberOf } from "./tenants.ts";

const clock = systemClock((error) => expect.unreachable(String(error)));
const put = (partition: number, json: string | null, key = ""): RecordWrite => ["k", ADDRESSES[partition]!, key, json];
const group = (partition: number, epoch: number, ...writes: RecordWrite[]) => ({ partition, epoch, writes });
const valuesIn = async (db: LeaseDatabase) => (await db.load(ALL_PARTITIONS)).map(({ json }) => json).sort();
const until = (condition: () => unknown) => vi.waitUntil(condition, { timeout: 20_000, interval: 10 });

/** Node a owns everything, at epoch 1. */
async function owned(db: LeaseDatabase) {
  await db.join(memberOf("a"));
  await db.join(memberOf("b"));
  await db.move(ALL_PARTITIONS.map((partition) => ({ partition, epoch: 0, to: "a" })));
  return db;
}

/** In the database that `open` gives, the address of partition 0 is a user's name. */
function operations(open: () => Promise<LeaseDatabase>) {
  test("a name is held by one node, whose beats count up and never undo a drain", async () => {
    const db = await open();
    const a = memberOf("a", "it's \\ 한");
    expect((await db.join(a)).nodes).toMatchObject([{ ...a, beat: 1 }]);
    expect((await db.join(memberOf("b", a.name))).nodes).toMatchObject([{ id: "a", beat: 1 }]);
    await db.beat({ ...a, draining: true });
    expect((await db.join({ ...a, linked: false })).nodes).toMatchObject([{ beat: 3, draining: true, linked: false }]);
    expect((await db.beat(memberOf("stranger"))).nodes).toHaveLength(1);
  });

  test("a node is put out only at the count that was seen, and its leases end with it", async () => {
    const db = await owned(await open());
    await db.beat(memberOf("a"));
    await db.remove("a", 1);
    expect((await db.look()).leases[63]).toEqual({ partition: 63, epoch: 1, owner: "a" });
    await db.remove("a", 2);
    const { nodes, leases } = await db.beat(memberOf("a"));
    expect([nodes.length, leases[63]]).toEqual([1, { partition: 63, epoch: 2, owner: null }]);
  });

  test("only a running term can be passed on, and only to a node that stays", async () => {
    const db = await owned(await open());
    await db.join({ ...memberOf("c"), draining: true });
    await db.move(["b", "c", "gone", "b"].map((to, partition) => ({ partition, epoch: partition < 3 ? 1 : 0, to })));
    await db.move([{ partition: 4, epoch: 1, to: null }]);
    const leases = (await db.look()).leases.slice(0, 5).map(({ owner, epoch }) => `${owner} ${epoch}`);
    expect(leases).toEqual(["b 2", "null 2", "null 2", "a 1", "null 2"]);
  });

  test("writes apply in order, and only in a running term", async () => {
    const db = await owned(await open());
    await db.write([group(0, 1, put(0, "1"), put(0, "2"), put(0, "3", "x")), group(1, 1, put(1, "4"))], 0);
    await db.move([{ partition: 1, epoch: 1, to: "a" }]);
    const groups = [
      group(0, 1, put(0, null, "x")),
      group(1, 1, put(1, null), put(1, "5", "y")),
      group(1, 2, put(1, "6", "y")),
    ];
    expect(await db.write(groups, 0)).toEqual([true, false, true]);
    expect(await db.write([], 0)).toEqual([]);
    expect(await valuesIn(db)).toEqual(["2", "4", "6"]);
  });

  test("a write that was given up on cannot follow a later one, and the next owner starts afresh", async () => {
    const db = await owned(await open());
    await db.write([group(0, 1, put(0, "2"))], 1);
    expect(await db.write([group(0, 1, put(0, "1"))], 0)).toEqual([false]);
    expect(await valuesIn(db)).toEqual(["2"]);
    await db.move([{ partition: 0, epoch: 1, to: "b" }]);
    expect(await db.write([group(0, 2, put(0, "3"))], 0)).toEqual([true]);
  });

  test("any text is loaded as it was written, with the partition that partitionOf gives", async () => {
    const db = await owned(await open());
    const controls = Array.from({ length: 33 }, (_, code) => String.fromCharCode(code));
    const pieces = [
      ...controls,
      "\\",
      '"',
      "'",
      "$&",
      "\x7f",
      "é",
      "한",
      "😀",
      "\ud800",
      "\udfff",
      "n",
      "u0000",
      "ud800",
      "134",
    ];
    const records = [...new Set(pieces.flatMap((one) => pieces.map((other) => one + other)))].map((address) => ({
      partition: partitionOf(address),
      kind: "k",
      address,
      key: address.repeat(address.includes("'") ? 300 : 1),
      json: JSON.stringify(address),
    }));
    const groups = ALL_PARTITIONS.map((partition) => {
      const own = records.filter((record) => record.partition === partition);
      return group(partition, 1, ...own.map(({ address, key, json }) => ["k", address, key, json] as const));
    });
    await db.write(groups, 0);
    const byJson = (list) => Object.fromEntries(list.map((record) => [record.json, record]));
    expect(byJson(await db.load(ALL_PARTITIONS))).toEqual(byJson(records));
    expect(await db.load([5])).toHaveLength(groups[5]!.writes.length);
  });

  test("only the owner sweeps a name that is in use again", async () => {
    const db = await owned(await open());
    await db.write([group(0, 1, put(0, "0")), group(1, 1, put(1, "1"))], 0);
    await db.sweep(ADDRESSES[0]!, { partition: 0, epoch: 0 });
    await db.sweep(ADDRESSES[1]!, undefined);
    expect(await valuesIn(db)).toEqual(["0"]);
    await db.sweep(ADDRESSES[0]!, { partition: 0, epoch: 1 });
    expect(await valuesIn(db)).toEqual([]);
  });
}

describe("in memory", () =>
  operations(async () => {
    const twin = new MemoryLeases(new MemoryStore(), clock);
    twin.hasEntry = (name) => name === ADDRESSES[0];
    return twin.connect("a", clock);
  }));

describe.runIf(needs("initdb", "pg_ctl"))("PostgreSQL", () => {
  let postgres: Postgres;
  let url: string;
  beforeAll(async () => {
    postgres = await startPostgres();
    url = await postgres.createDatabase();
    await (await openPostgres(url, false)).destroy();
    await query(url, `insert into entries values ('${ADDRESSES[0]}', 'user', '{}', 1)`);
  }, 60_000);
  afterAll(() => postgres.destroy(), 60_000);

  function connect() {
    const db = postgresLeases(url);
    onTestFinished(() => db.close());
    return db;
  }

  async function open() {
    await query(url, "delete from nodes; delete from records; update leases set epoch = 0, owner = null, attempt = 0");
    return connect();
  }

  operations(open);

  test("a takeover waits for a write that is under way and then loads it, while beats go on", async () => {
    const [a, b] = [await owned(await open()), connect()];
    const obstacle = new pg.Client(url);
    await obstacle.connect();
    onTestFinished(() => obstacle.end());
    const waiting = (count: number) =>
      until(async () => (await obstacle.query("select from pg_locks where not granted")).rowCount === count);
    await obstacle.query(`begin; insert into records values ('${ADDRESSES[0]}', 'k', '', null, '0')`);
    const written = a.write([group(0, 1, put(0, "1"))], 0);
    await waiting(1);
    expect((await a.beat(memberOf("a"))).nodes[0]).toMatchObject({ beat: 2 });
    const loaded = b.remove("a", 2).then(() => valuesIn(b));
    await waiting(2);
    await b.beat(memberOf("b"));
    await obstacle.query("rollback");
    expect([await written, await loaded]).toEqual([[true], ["1"]]);
  });

  test("a partition is loaded by its index", async () => {
    const session = new Session(url, 5000);
    onTestFinished(() => session.close());
    const [setting, select] = statements.load([3]);
    expect(JSON.stringify(await session.run(setting!, `explain ${select}`))).toContain("records_by_partition");
  });

  test("servers that start together on an empty database all find it migrated", async () => {
    const empty = await postgres.createDatabase();
    const opened = await Promise.all(Array.from({ length: 8 }, () => openPostgres(empty, false)));
    await Promise.all(opened.map((db) => db.destroy()));
    expect(await query(empty, "select count(*)::int from leases")).toEqual([{ count: 64 }]);
  });

  test("a node keeps its leases through a crash of PostgreSQL, and then hands them over with what it wrote", async () => {
    await open();
    const [a, b] = ["a", "b"].map((name) => {
      const options = { facts: factsOf(name), clock, monotonic: () => performance.now(), log: () => {} };
      const node = new Lodger(new LeasedMembership(postgresLeases(url), options));
      node.isMovable = () => false;
      onTestFinished(() => node.membership.leave());
      return node;
    });
    await a.membership.start(a);
    await until(() => a.leases.size === 64);
    await b.membership.start(b);
    const records = a.leases.get(9)!.records("k");
    await postgres.crash();
    await expect(records.put(ADDRESSES[9]!, "", "during")).rejects.toThrow();
    await postgres.start();
    await records.put(ADDRESSES[9]!, "", "after");
    await a.membership.drain();
    await until(() => b.leases.size === 64);
    expect([a.lost, b.leases.get(9)!.epoch]).toEqual([[], 2]);
    expect(await b.leases.get(9)!.records("k").load()).toMatchObject([{ record: "after" }]);
  });
});
