// How much a node grows for its own users, for other nodes' users, and for the lists that users watch.
import { setTimeout as sleep } from "node:timers/promises";
import { partitionOf } from "../../server/cluster/partition.ts";
import { circlesAmong } from "../loads/notify.ts";
import { usersNamed } from "../loads/phones.ts";
import { Port } from "../loads/port.ts";
import { Registrations } from "../loads/register.ts";
import { SpreadAudience } from "../loads/spread-audience.ts";
import type { Row, Run, Sample } from "../row.ts";
import { startCluster, type MoimCluster } from "../servers/cluster.ts";
import { PAST_TIMER_J, within } from "../trial.ts";
import { keysOf, MEMORIES, memoryFigure } from "./figures.ts";

const NODES = 2;
/** Of whom the first node owns half. */
const NAMES = { full: 60_000, quick: 20_000 };
const LISTS = { full: 2500, quick: 1000 };
const LIST_SIZE = 20;
const FILLING_SECONDS = 180;
/** For every node to have read the new accounts. */
const IMPORT_MS = 3000;

type Reading = () => Promise<Sample>;

/** Gives the way to read how much each node has grown since. */
async function growthOf({ nodes }: MoimCluster): Promise<() => Promise<number[]>> {
  const read = (): Promise<number[]> => Promise.all(nodes.map((node) => node.bytesInUse()));
  const before = await read();
  return async () => (await read()).map((bytes, node) => bytes - (before[node] ?? NaN));
}

/** Only users of the first node, so that the second has nothing but their accounts and copies of their bindings. */
async function fillWithUsers({ teardown, quick }: Run): Promise<Reading> {
  const cluster = await startCluster(NODES, [], teardown);
  const [first] = cluster.nodes;
  if (first === undefined) throw new Error("The cluster has no node");
  const names = usersNamed("user", NAMES[quick ? "quick" : "full"]);
  const users = names.filter((user) => cluster.owners[partitionOf(user)] === 0);
  const growth = await growthOf(cluster);
  await first.process.addUsers(...users);
  await sleep(IMPORT_MS);
  await new Registrations(await Port.open(first.sipPort, teardown)).add(users);
  return async () => {
    const [owned = NaN, copied = NaN] = (await growth()).map((bytes) => bytes / users.length);
    return { values: { [memoryFigure("owned")]: owned, [memoryFigure("copied")]: copied } };
  };
}

async function fillWithLists({ teardown, quick }: Run): Promise<Reading> {
  const users = usersNamed("user", LISTS[quick ? "quick" : "full"]);
  const cluster = await startCluster(NODES, users, teardown);
  const growth = await growthOf(cluster);
  const ports = await Promise.all(cluster.nodes.map(({ sipPort }) => Port.open(sipPort, teardown)));
  await new SpreadAudience(ports).watchByLists(circlesAmong(users, LIST_SIZE));
  return async () => {
    const bytes = (await growth()).reduce((sum, one) => sum + one);
    for (const { signal } of ports) signal.throwIfAborted();
    return { values: { [memoryFigure("entry")]: bytes / (users.length * LIST_SIZE) } };
  };
}

export const CLUSTER_MEMORY_ROW: Row = {
  name: "cluster-memory",
  /** Each kind has a cluster of its own, so that one wait serves both. */
  async *moim(run) {
    const readings: Reading[] = [];
    for (const fill of [fillWithUsers, fillWithLists]) {
      readings.push(await within(FILLING_SECONDS, "The set-up", fill(run)));
    }
    await sleep(1000 * (PAST_TIMER_J + 1));
    for (const read of readings) yield await read();
  },
  figures: keysOf(MEMORIES).map((memory) => ({ name: memoryFigure(memory), unit: "B", ...MEMORIES[memory] })),
};
