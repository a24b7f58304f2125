// Nodes, a PostgreSQL and a NATS on loopback, as the lone server of the other rows is.
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { PARTITIONS } from "../../server/cluster/partition.ts";
import { NatsProcess } from "../../test/support/cluster/nats.ts";
import { PostgresProcess } from "../../test/support/cluster/postgres.ts";
import { freePort } from "../../test/support/free-port.ts";
import { LOOPBACK } from "../loads/phones.ts";
import type { Teardown } from "../teardown.ts";
import { startMoim, type Moim } from "./moim.ts";

const POLL_MS = 200;
const MOST_POLLS = 300;

/** Each only rises. */
export interface Traffic {
  /** The payloads that were published. */
  readonly natsBytes: number;
  /** Transactions that wrote something. */
  readonly commits: number;
  readonly walBytes: number;
}

export interface MoimCluster {
  readonly nodes: readonly Moim[];
  /** The root of each service's processes. */
  readonly pids: { readonly postgres: number; readonly nats: number };
  readonly database: pg.Client;
  /** By partition, its owner's place in `nodes`. */
  readonly owners: readonly number[];
  traffic(): Promise<Traffic>;
}

/** Waits until the partitions have been evened out. */
async function ownersAmong(count: number, database: pg.Client): Promise<number[]> {
  const sql = "select name from leases left join nodes on nodes.id = owner order by partition";
  for (let poll = 0; poll < MOST_POLLS; poll++) {
    const owners = (await database.query<{ name: string | null }>(sql)).rows.map(({ name }) => Number(name ?? NaN));
    const shares = Array.from({ length: count }, (_, node) => owners.filter((owner) => owner === node).length);
    if (shares.every((share) => Math.abs(share - PARTITIONS / count) < 1) && !owners.includes(NaN)) return owners;
    await sleep(POLL_MS);
  }
  throw new Error("The nodes did not share the partitions evenly");
}

async function trafficOf(database: pg.Client, monitor: string): Promise<Traffic> {
  const { in_bytes } = (await (await fetch(`http://${monitor}/varz`)).json()) as { in_bytes: number };
  const { rows } = await database.query<Omit<Traffic, "natsBytes">>(
    `select pg_snapshot_xmax(pg_current_snapshot())::text::float8 as commits,
       (pg_current_wal_lsn() - '0/0')::float8 as "walBytes"`,
  );
  return { natsBytes: in_bytes, commits: NaN, walBytes: NaN, ...rows[0] };
}

/** All with their default settings. */
export async function startCluster(count: number, users: readonly string[], teardown: Teardown): Promise<MoimCluster> {
  const monitor = `${LOOPBACK}:${await freePort()}`;
  const nats = await NatsProcess.start({ config: `http: "${monitor}"` });
  teardown.add(() => nats.close());
  const postgres = await PostgresProcess.start();
  teardown.add(() => postgres.close());
  const database = new pg.Client(postgres.url);
  await database.connect();
  teardown.add(() => database.end());

  const nodes: Moim[] = [];
  while (nodes.length < count) {
    const args = ["--nats", nats.url, "--node-name", String(nodes.length)];
    const options = { users: nodes.length === 0 ? users : [], host: LOOPBACK, database: postgres.url, args };
    nodes.push(await startMoim(options, teardown));
  }
  // A drain would only hand each node's work to the next.
  teardown.add(() => Promise.all(nodes.map((node) => node.process.kill())));
  return {
    nodes,
    pids: { postgres: postgres.pid ?? NaN, nats: nats.pid ?? NaN },
    database,
    owners: await ownersAmong(count, database),
    traffic: () => trafficOf(database, monitor),
  };
}
