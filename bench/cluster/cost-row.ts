// What an operation costs the nodes, PostgreSQL and NATS, in a cluster of one size.
import { setTimeout as sleep } from "node:timers/promises";
import { microsecondsBetween, readCpu } from "../cpu.ts";
import { callLoad } from "../loads/call.ts";
import { circlesAmong } from "../loads/notify.ts";
import { usersNamed } from "../loads/phones.ts";
import { Port } from "../loads/port.ts";
import { Registrations } from "../loads/register.ts";
import { SpreadAudience } from "../loads/spread-audience.ts";
import { rounded } from "../report.ts";
import type { Row, Run, Sample } from "../row.ts";
import { startCluster, type MoimCluster } from "../servers/cluster.ts";
import type { Teardown } from "../teardown.ts";
import { within, type Load, type Work } from "../trial.ts";
import { costFigure, COSTS, keysOf, WORKS, type CostName, type WorkName } from "./figures.ts";

const USERS = {
  register: usersNamed("phone", 3000),
  notify: usersNamed("watched", 500),
  list: usersNamed("listed", 500),
  callers: usersNamed("caller", 300),
  callees: usersNamed("callee", 300),
};
const WATCHERS_EACH = 10;
/** A second, in all. Far from saturating two cores, even with three nodes. */
const RATES = { register: 480, notify: 160, list: 80, call: 72 };

/** Four turns make 8 s, which divides Timer J, so each load's turn pays for ending that load's transactions. */
const TURN_SECONDS = 2;
/** The rest of a turn is for what trails, such as acknowledgements between nodes. */
const LOAD_SECONDS = 1.75;
const LONGEST_TURN_SECONDS = 10;
const CYCLES = { full: { warmUp: 4, measured: 4 }, quick: { warmUp: 1, measured: 1 } };
const SET_UP_SECONDS = 120;
/** For a partition that has just moved to be served. */
const SETTLING_MS = 1000;

type Loads = Record<keyof typeof RATES, Load>;

function together(loads: readonly Load[]): Load {
  return {
    async run(seconds) {
      const parts = await Promise.all(loads.map((load) => load.run(seconds)));
      return { operations: parts.reduce((sum, { operations }) => sum + operations, 0) };
    },
  };
}

/** Each node has the same share of each load's phones, whoever owns their addresses. */
async function loadsOn({ nodes }: MoimCluster, teardown: Teardown): Promise<Loads> {
  const open = (): Promise<Port[]> => Promise.all(nodes.map(({ sipPort }) => Port.open(sipPort, teardown)));
  const shareOf = (users: string[], node: number): string[] => users.filter((_, at) => at % nodes.length === node);
  const [refreshes, calls]: [Load[], Load[]] = [[], []];
  for (const [node, { sipPort }] of nodes.entries()) {
    const registrations = new Registrations(await Port.open(sipPort, teardown));
    await registrations.add(shareOf(USERS.register, node));
    refreshes.push(registrations.refreshes(RATES.register / nodes.length));

    const next = nodes[(node + 1) % nodes.length]?.sipPort ?? sipPort;
    const callers = { port: await Port.open(sipPort, teardown), users: shareOf(USERS.callers, node) };
    const callees = { port: await Port.open(next, teardown), users: shareOf(USERS.callees, node) };
    calls.push(await callLoad(callers, callees, RATES.call / nodes.length));
  }

  const [singly, byLists] = [new SpreadAudience(await open()), new SpreadAudience(await open())];
  await singly.watchSingly(circlesAmong(USERS.notify, WATCHERS_EACH));
  await byLists.watchByLists(circlesAmong(USERS.list, WATCHERS_EACH));
  return {
    register: together(refreshes),
    notify: singly.changes(RATES.notify),
    list: byLists.changes(RATES.list),
    call: together(calls),
  };
}

function stopwatch(pids: readonly number[]): () => number {
  const readings = pids.map((pid) => [pid, readCpu(pid)] as const);
  return () => readings.reduce((sum, [pid, before]) => sum + microsecondsBetween(before, readCpu(pid)), 0);
}

async function measure(cluster: MoimCluster, name: WorkName, work: () => Promise<Work>): Promise<Sample> {
  const before = await cluster.traffic();
  const watches = [cluster.nodes.map(({ pid }) => pid), [cluster.pids.postgres], [cluster.pids.nats]].map(stopwatch);
  const started = performance.now();
  const { operations } = await within(LONGEST_TURN_SECONDS, "A turn", work());
  const seconds = (performance.now() - started) / 1000;
  const [nodes = NaN, postgres = NaN, nats = NaN] = watches.map((read) => read());
  const after = await cluster.traffic();
  const totals: Record<CostName, number> = {
    cpu: nodes + postgres + nats,
    nodes,
    postgres,
    nats,
    natsBytes: after.natsBytes - before.natsBytes,
    commits: after.commits - before.commits,
    walBytes: after.walBytes - before.walBytes,
  };
  const each = keysOf(COSTS).map((cost) => [costFigure(cluster.nodes.length, name, cost), totals[cost] / operations]);
  return {
    values: Object.fromEntries(each) as Sample["values"],
    remark: `${rounded(totals.cpu / seconds / 10_000)}% of a core for ${rounded(seconds)} s`,
  };
}

async function* trial(size: number, { teardown, quick }: Run): AsyncGenerator<Sample> {
  const cycles = CYCLES[quick ? "quick" : "full"];
  const cluster = await startCluster(size, Object.values(USERS).flat(), teardown);
  await sleep(SETTLING_MS);
  // Before any transaction is left to end.
  yield await measure(cluster, "idle", () => sleep(2000 * TURN_SECONDS, { operations: 2 * TURN_SECONDS }));
  const loads = await within(SET_UP_SECONDS, "The set-up", loadsOn(cluster, teardown));
  let turnEnds = performance.now();
  for (let cycle = -cycles.warmUp; cycle < cycles.measured; cycle++) {
    for (const name of keysOf(loads)) {
      turnEnds += 1000 * TURN_SECONDS;
      const sample = await measure(cluster, name, async () => {
        const work = await loads[name].run(LOAD_SECONDS);
        await sleep(Math.max(0, turnEnds - performance.now()));
        return work;
      });
      if (cycle >= 0) yield sample;
    }
  }
}

export function costRow(size: number): Row {
  return {
    name: `cluster-${size}`,
    moim: (run) => trial(size, run),
    figures: keysOf(WORKS).flatMap((name) =>
      keysOf(COSTS).map((cost) => ({
        name: costFigure(size, name, cost),
        work: `${WORKS[name].work}, cluster of ${size}: ${COSTS[cost].heading}`,
        unit: COSTS[cost].unit,
        per: WORKS[name].per,
      })),
    ),
  };
}
