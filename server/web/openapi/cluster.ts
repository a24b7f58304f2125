import { z } from "zod";
import type * as contract from "../contract.ts";
import { clusterQuery } from "../routes/admin-cluster.ts";
import type { Operation } from "./operation.ts";
import { count, named } from "./schemas.ts";

const node = named(
  "ClusterNode",
  z.object({
    name: z.string(),
    version: z.string(),
    state: z
      .enum(["serving", "draining", "unlinked", "silent"])
      .describe("`unlinked` cannot reach NATS, and `silent` does not answer the node that was asked"),
    addresses: z.array(z.object({ protocol: z.string(), address: z.string(), port: count })),
    load: z.object({
      cpu: z.number().min(0).max(1).describe("The share of its machine's cores"),
      bindings: count,
      subscriptions: count,
      rooms: count,
      participants: count,
    }),
    partitions: z.array(count),
    sharesRecordings: z.boolean().describe("It keeps recordings in the same folder as the node that was asked"),
  }),
);

const cluster = named(
  "Cluster",
  z.object({
    self: z.string().optional().describe("The node that was asked"),
    current: z
      .boolean()
      .optional()
      .describe("False while it cannot renew its leases, when the rest may be out of date"),
    nodes: z.array(node),
    ownerless: z.array(count).describe("The partitions that no node owns"),
    place: z.object({ address: z.string(), partition: count, owner: z.string().nullable() }).optional(),
  }),
) satisfies z.ZodType<contract.ClusterResponse>;

export const clusterOperation: Operation = {
  route: "GET /admin/cluster",
  id: "adminGetCluster",
  summary: "List the nodes of the cluster, with their load and partitions",
  description: "A lone server gives only `nodes` and `ownerless`, both empty.",
  query: clusterQuery,
  answer: cluster,
};
