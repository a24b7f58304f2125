import { z } from "zod";
import type { Member } from "../../cluster/membership.ts";
import { ALL_PARTITIONS, partitionOf } from "../../cluster/partition.ts";
import type { ClusterSight } from "../../cores.ts";
import { folderForRecordings } from "../../recording-folder.ts";
import { strangersTo } from "../../recording-marks.ts";
import type * as contract from "../contract.ts";
import type { AdminContext } from "./admin-context.ts";
import { read } from "./context.ts";

export const clusterQuery = z.object({
  address: z.string().max(256).default("").describe("A user or room, by name or SIP address, whose owner is wanted"),
});

function stateOf({ id, draining, linked }: Member, cluster: ClusterSight): contract.ClusterNode["state"] {
  if (draining) return "draining";
  if (!linked) return "unlinked";
  return cluster.isLinked && !cluster.reaches(id) ? "silent" : "serving";
}

export function adminClusterRoutes({ api, parts }: AdminContext): void {
  api.get("/cluster", async (request): Promise<contract.ClusterResponse> => {
    const { cores, settings } = parts();
    const { cluster } = cores;
    const query = read(clusterQuery, request.query);
    if (cluster === undefined) return { nodes: [], ownerless: [] };
    const { membership } = cluster;
    const members = membership.members.toSorted((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));
    const owners = ALL_PARTITIONS.map((partition) => membership.ownerOf(partition)?.owner);
    const partitionsOf = (id: string | undefined): number[] => ALL_PARTITIONS.filter((one) => owners[one]?.id === id);
    const strangers = await strangersTo(
      folderForRecordings(settings),
      members.map(({ name }) => name),
    );
    const address = query.address
      .trim()
      .toLowerCase()
      .replace(/^sips?:|@.*/g, "");
    const partition = partitionOf(address);
    return {
      self: membership.self.name,
      current: membership.isCurrent,
      nodes: members.map((member) => ({
        name: member.name,
        version: member.version,
        state: stateOf(member, cluster),
        addresses: Object.entries(member.ends).map(([protocol, end]) => ({ protocol, ...end })),
        load: member.load,
        partitions: partitionsOf(member.id),
        sharesRecordings: !strangers.includes(member.name),
      })),
      ownerless: partitionsOf(undefined),
      place: address === "" ? undefined : { address, partition, owner: owners[partition]?.name ?? null },
    };
  });
}
