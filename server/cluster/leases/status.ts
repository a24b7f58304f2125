// The cluster as its database shows it, for people.
import type { Load, NodeFacts } from "../membership.ts";
import { viewAfter, type AgedView } from "./postgres.ts";
import { Session } from "./session.ts";
import { VIEW } from "./statements.ts";
import { CURRENT } from "./timing.ts";

const PATIENCE = 5000;
const UNDEFINED_TABLE = "42P01";

export type NodeState = "serving" | "draining" | "unlinked" | "silent";

export interface NodeStatus extends NodeFacts {
  readonly state: NodeState;
  /** By the database's clock. */
  readonly secondsSinceBeat: number;
  readonly load: Load;
  readonly partitions: readonly number[];
}

export interface ClusterStatus {
  /** By name. */
  readonly nodes: readonly NodeStatus[];
  readonly ownerless: readonly number[];
}

function stateOf({ age, draining, linked }: AgedView["nodes"][number]): NodeState {
  if (age > CURRENT) return "silent";
  if (draining) return "draining";
  return linked ? "serving" : "unlinked";
}

/** Only reads, on a connection of its own. Undefined if the database has no tables for a cluster yet. */
export async function clusterStatus(url: string): Promise<ClusterStatus | undefined> {
  const session = new Session(url, PATIENCE);
  try {
    const { nodes, leases } = await viewAfter(session, [VIEW]);
    const partitionsOf = (id: string | null): number[] =>
      leases.filter(({ owner }) => owner === id).map(({ partition }) => partition);
    return {
      nodes: nodes.map((node) => ({
        name: node.name,
        version: node.version,
        ends: node.ends,
        state: stateOf(node),
        secondsSinceBeat: Math.max(0, Math.round(node.age / 100) / 10),
        load: node.load,
        partitions: partitionsOf(node.id),
      })),
      ownerless: partitionsOf(null),
    };
  } catch (error) {
    if (error instanceof Error && "code" in error && error.code === UNDEFINED_TABLE) return undefined;
    throw error;
  } finally {
    session.close();
  }
}
