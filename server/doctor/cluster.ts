import type { Settings } from "../config/index.ts";
import { failure, ok, type Verdict } from "./verdict.ts";

export async function* checkCluster({ database, nats, domain }: Settings): AsyncGenerator<Verdict> {
  if (database === undefined) return;
  const { domainClash, liveNodesAt, USE_ONE_DOMAIN } = await import("../cluster/leases/index.ts");
  const nodes = await liveNodesAt(database);
  const names = nodes.map(({ name }) => name).join(", ");
  if (nats === undefined) {
    const remedy = "To join it, add --nats; to run alone, stop every node.";
    if (nodes.length > 0) yield failure(`A cluster is using the database: ${names}.`, remedy);
  } else if (domain === undefined)
    yield failure("A node of a cluster needs a domain.", "Give every node the same --domain.");
  else {
    const clash = domainClash(domain, nodes);
    if (clash !== undefined) yield failure(clash, USE_ONE_DOMAIN);
    else if (nodes.length > 0) yield ok(`The running nodes are ${names}.`);
  }
}
