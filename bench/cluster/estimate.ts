// What a million users would need, worked out from the costs with one node and with three.
import { PARTITIONS } from "../../server/cluster/partition.ts";
import { costFigure, memoryFigure, type CostName, type WorkName } from "./figures.ts";

export const USERS = 1_000_000;
export const LIST_SIZE = 20;
/** A node's signalling is one thread. The other half is for peaks, and for a share of a node that dies. */
export const CORES_PER_NODE = 0.5;
const HOUR = 3600;
const MEASURED_NODES = 3;
/** REGISTER, 401, REGISTER, 200. */
const MESSAGES_OF_A_REGISTER = 4;

interface Activity {
  readonly what: string;
  /** By each user, in the busiest hour. */
  readonly times: number;
  /** The measured work that it is priced as, and how many of that. */
  readonly work: WorkName;
  readonly operations: number;
  /** The records that it writes or deletes. */
  readonly writes: number;
}

const ACTIVITIES: readonly Activity[] = [
  { what: "Refreshes its registration", times: 6, work: "register", operations: 1, writes: 1 },
  { what: `Changes status, seen in ${LIST_SIZE} lists`, times: 4, work: "list", operations: LIST_SIZE, writes: 1 },
  { what: "Refreshes its list, and is sent all of it", times: 1, work: "list", operations: LIST_SIZE, writes: 1 },
  { what: "Makes a call", times: 1, work: "call", operations: 1, writes: 2 },
];

/** The median of a saved figure. */
export type Measured = (figure: string) => number;

export interface Demand extends Activity {
  readonly perSecond: number;
  /** For each second. */
  readonly costs: Readonly<Record<Exclude<CostName, "cpu" | "commits">, number>>;
}

export interface Estimate {
  readonly nodes: number;
  /** False if even a node for each partition would be busier than `CORES_PER_NODE`. */
  readonly fits: boolean;
  readonly demands: readonly Demand[];
  /** Of one node: what it holds for every user, and its share of the rest. */
  readonly bytes: { readonly everyone: number; readonly own: number };
}

/** In proportion to the letters between nodes. A message crosses unless it came to the owner; a binding goes to all. */
function crossings(work: WorkName, nodes: number): number {
  const away = (nodes - 1) / nodes;
  return work === "register" ? MESSAGES_OF_A_REGISTER * away + (nodes - 1) : away;
}

function demandsOn(nodes: number, measured: Measured): Demand[] {
  return ACTIVITIES.map((activity) => {
    const { times, work, operations } = activity;
    const perSecond = (USERS * times) / HOUR;
    const at = (size: number, cost: CostName): number =>
      perSecond * operations * measured(costFigure(size, work, cost));
    const spread = crossings(work, nodes) / crossings(work, MEASURED_NODES);
    const grown = (cost: CostName): number =>
      at(1, cost) + spread * Math.max(0, at(MEASURED_NODES, cost) - at(1, cost));
    const costs = {
      nodes: grown("nodes"),
      nats: grown("nats"),
      natsBytes: grown("natsBytes"),
      postgres: at(MEASURED_NODES, "postgres"),
      walBytes: at(MEASURED_NODES, "walBytes"),
    };
    return { ...activity, perSecond, costs };
  });
}

export function totalOf(demands: readonly Demand[], part: (demand: Demand) => number): number {
  return demands.reduce((sum, demand) => sum + part(demand), 0);
}

/** With the fewest nodes that will do. */
export function estimateFrom(measured: Measured): Estimate {
  const suffice = (nodes: number): boolean =>
    totalOf(demandsOn(nodes, measured), ({ costs }) => costs.nodes) / 1e6 <= nodes * CORES_PER_NODE;
  let nodes = 1;
  while (nodes < PARTITIONS && !suffice(nodes)) nodes++;
  const copied = measured(memoryFigure("copied"));
  const own = measured(memoryFigure("owned")) - copied + LIST_SIZE * measured(memoryFigure("entry"));
  return {
    nodes,
    fits: suffice(nodes),
    demands: demandsOn(nodes, measured),
    bytes: { everyone: USERS * copied, own: (USERS * own) / nodes },
  };
}
