export { Cluster, type ClusterOptions } from "./cluster.ts";
export { ADDRESSES, needsCluster, type Peer } from "./network.ts";
export type { ClusterNode } from "./node.ts";
