// Who is in the cluster and who owns which partition, decided by leases in PostgreSQL.
// `new LeasedMembership(postgresLeases(url), options)` is a node's part in it.
export type { LeaseDatabase } from "./database.ts";
export { LeasedMembership } from "./membership.ts";
export { postgresLeases } from "./postgres.ts";
export { clusterStatus, type ClusterStatus, type NodeStatus } from "./status.ts";
export { domainClash, liveNodesAt, USE_ONE_DOMAIN } from "./one-domain.ts";
