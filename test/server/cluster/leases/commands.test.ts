// What commands do with a cluster, on a real PostgreSQL.
import { execFile } from "node:child_process";
import { join } from "node:path";
import { Readable, type Writable } from "node:stream";
import { text } from "node:stream/consumers";
import { promisify } from "node:util";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { clusterStatus, postgresLeases } from "../../../../server/cluster/leases/index.ts";
import { partitionOf } from "../../../../server/cluster/partition.ts";
import { backUp, loadBackup } from "../../../../server/store/backup/index.ts";
import { postgresChannel } from "../../../../server/store/channel/postgres.ts";
import { SERVER_LOCK } from "../../../../server/store/sql/locks.ts";
import { openPostgres } from "../../../../server/store/sql/postgres.ts";
import { needs } from "../../../support/programs.ts";
import { query, startPostgres, type Postgres } from "../../store/postgres.ts";
import { memberOf } from "./tenants.ts";

const MAIN = join(import.meta.dirname, "../../../../dist/server/main.js");
const KEY = async () => Buffer.alloc(32, 1);
const SHARED = { shared: true };
const idle = async () => {};

const moim = async (...words: string[]) =>
  (await promisify(execFile)(process.execPath, [MAIN, ...words], { env: {} })).stdout;

describe.concurrent.runIf(needs("initdb", "pg_ctl"))("with a cluster", () => {
  let postgres: Postgres;
  beforeAll(async () => {
    postgres = await startPostgres();
  }, 60_000);
  afterAll(() => postgres.destroy(), 60_000);

  async function scene(finished: typeof onTestFinished) {
    const url = await postgres.createDatabase();
    await (await openPostgres(url, false)).destroy();
    const leases = postgresLeases(url);
    finished(() => leases.close());
    async function follow(options = {}, catchUp = idle) {
      const channel = postgresChannel(url);
      const stop = await channel.follow(catchUp, options);
      finished(stop);
      return { channel, stop };
    }
    return { url, leases, follow };
  }

  test("nodes and a lone server keep each other out, and the server ends the leases of absent nodes", async (context) => {
    const { leases, follow } = await scene(context.onTestFinished);
    const nodes = await Promise.all([follow(SHARED), follow(SHARED)]);
    await leases.join(memberOf("a"));
    await leases.move([{ partition: 0, epoch: 0, to: "a" }]);
    await expect(follow()).rejects.toThrow("To join it, add --nats");
    for (const { stop } of nodes) await stop();

    await follow();
    await expect(follow(SHARED)).rejects.toThrow("start it again with --nats");
    expect(await leases.write([{ partition: 0, epoch: 1, writes: [["k", "a", "", "1"]] }], 0)).toEqual([false]);
    expect((await leases.join(memberOf("b"))).nodes).toEqual([]);
  });

  test("a command waits for the slowest node, but not for one that is paused", async (context) => {
    const { url, follow } = await scene(context.onTestFinished);
    const paused = new pg.Client(url);
    await paused.connect();
    context.onTestFinished(() => paused.end());
    const caughtUp: string[] = [];
    let release = () => {};
    const held = new Promise<void>((resolve) => (release = resolve));
    await follow(SHARED, async () => void caughtUp.push("quick"));
    await follow(SHARED, () => held.then(() => void caughtUp.push("slow")));
    await paused.query(`listen moim_changed; select pg_advisory_lock_shared(${SERVER_LOCK})`);

    const announced = postgresChannel(url)
      .announce()
      .then(() => caughtUp.push("returned"));
    const longIdle = "select from pg_stat_activity where query ~ '^listen' and state_change < now() - interval '3 s'";
    await vi.waitUntil(async () => (await query(url, longIdle)).length > 0, { timeout: 10_000, interval: 100 });
    release();
    await announced;
    expect(caughtUp).toEqual(["quick", "slow", "returned"]);
  });

  test("a stream has the whole writes of every node, and of one that starts later, until the last stops", async (context) => {
    const { url, follow } = await scene(context.onTestFinished);
    const line = (name: string) => `${name.repeat(20_000)}\n`;
    async function node(name: string) {
      const { channel, stop } = await follow(SHARED);
      const opened = new Promise<Writable>((resolve) =>
        channel.serveStreams({ key: KEY, open: (_request, output) => resolve(output) }),
      );
      const say = async () => {
        const output = await opened;
        await new Promise((resolve) => output.write(line(name), resolve));
      };
      return { say, stop };
    }
    const [a, b] = await Promise.all([node("a"), node("b")]);
    const heard = text((await postgresChannel(url).openStream("all", KEY))!);
    await Promise.all([a.say(), b.say(), a.say(), b.say()]);
    await a.stop();
    const c = await node("c");
    await Promise.all([b.say(), c.say()]);
    await Promise.all([b.stop(), c.stop()]);
    expect((await heard).split(/(?<=\n)/).sort()).toEqual(["a", "a", "b", "b", "b", "c"].map(line));
  });

  test("a backup has no nodes or leases, and a restore waits for every node and sets no epoch back", async (context) => {
    const [{ url, leases, follow }, other] = [await scene(context.onTestFinished), await scene(context.onTestFinished)];
    await leases.join(memberOf("a"));
    await leases.move([{ partition: partitionOf("ann"), epoch: 0, to: "a" }]);
    await leases.write([{ partition: partitionOf("ann"), epoch: 1, writes: [["k", "ann", "", "1"]] }], 0);
    let file = "";
    await backUp({ data: "", database: url }, async (pieces) => {
      file = await text(pieces);
    });
    expect(file).not.toMatch(/"table":"(nodes|leases)"/);
    const backup = await loadBackup(Readable.from([Buffer.from(file)]));
    context.onTestFinished(() => backup.close());
    const restoreTo = (database: string) => backup.restoreTo({ data: "", database }, { replace: true });

    const { stop } = await follow(SHARED);
    await expect(restoreTo(url)).rejects.toThrow("and every node");
    await stop();
    await Promise.all([restoreTo(url), restoreTo(other.url)]);
    for (const db of [leases, other.leases]) {
      const view = await db.look();
      expect([view.nodes, view.leases.filter(({ owner, epoch }) => owner !== null || epoch <= 1)]).toEqual([[], []]);
      expect(await db.load([partitionOf("ann")])).toMatchObject([{ address: "ann" }]);
    }
  });

  test("moim cluster status shows each node's state and partitions, and who owns an address", async (context) => {
    const { url, leases } = await scene(context.onTestFinished);
    const ends = { UDP: { address: "2001:db8::1", port: 5060 }, TCP: { address: "2001:db8::1", port: 5060 } };
    await leases.join({ ...memberOf("a"), ends });
    await leases.join({ ...memberOf("b"), draining: true });
    await leases.join({ ...memberOf("c"), linked: false });
    await leases.join(memberOf("d"));
    await leases.move([0, 1, 2, partitionOf("ann")].map((partition) => ({ partition, epoch: 0, to: "a" })));
    await query(url, "update nodes set beat_at = beat_at + case name when 'd' then -60000 else 60000 end");
    const status = (...words: string[]) => moim("cluster", "status", "--database", url, ...words);
    const [table, json, owner] = await Promise.all([status(), status("--json"), status("--address", "sip:Ann@x.test")]);

    expect(table).toMatch(/^a +serving +1\.2\.3 +25% +3 +4 +1 +2 +UDP\/TCP \[2001:db8::1\]:5060$/m);
    expect(table).toMatch(/^b +draining .*\nc +unlinked .*\nd +silent for \d+ s /m);
    expect(table).toMatch(new RegExp(`^a +4 +0-2,${partitionOf("ann")}\n[^]*^\\(no owner\\) +60 +3-`, "m"));
    expect(JSON.parse(json).nodes[0]).toMatchObject({ name: "a", ends, partitions: [0, 1, 2, partitionOf("ann")] });
    expect(owner).toBe(`ann is in partition ${partitionOf("ann")}, which belongs to a (serving).\n`);
    expect(await clusterStatus(await postgres.createDatabase())).toBeUndefined();
    await expect(moim("cluster", "status")).rejects.toThrow("Give its URL with --database");
  });
});
