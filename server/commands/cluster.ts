import { isIPv6 } from "node:net";
import type { Command } from "commander";
import type { ClusterStatus, NodeStatus } from "../cluster/leases/index.ts";
import { ALL_PARTITIONS, partitionOf } from "../cluster/partition.ts";
import { cannotOpen } from "../store/location.ts";
import { settingsFor, storeCommand, type StoreFlags } from "./administer.ts";
import { print, printJson, printTable } from "./output.ts";

interface StatusFlags extends StoreFlags {
  readonly address?: string;
  readonly json?: boolean;
}

export function defineClusterCommands(program: Command): void {
  const cluster = program.command("cluster").description("Look at the nodes that share a PostgreSQL database");
  storeCommand(cluster, "status", "Show each node's state, load and partitions")
    .option("--address <NAME>", "Tell only which node owns this user or room")
    .option("--json", "Print JSON")
    .action(showStatus);
}

async function statusFor(flags: StoreFlags): Promise<ClusterStatus> {
  const settings = await settingsFor(flags);
  if (settings.database === undefined) throw new Error("A cluster runs on PostgreSQL. Give its URL with --database.");
  const { clusterStatus } = await import("../cluster/leases/status.ts");
  const status = await clusterStatus(settings.database).catch((error: unknown) => {
    throw cannotOpen(settings, error);
  });
  return status ?? { nodes: [], ownerless: ALL_PARTITIONS };
}

async function showStatus(flags: StatusFlags): Promise<void> {
  const status = await statusFor(flags);
  if (flags.address !== undefined) return showOwner(status, flags.address, flags.json === true);
  if (flags.json) return printJson(status);
  const { nodes, ownerless } = status;
  if (nodes.length === 0) return print("No node of a cluster is running on this database.");
  printTable(
    ["NAME", "STATE", "VERSION", "CPU", "BINDINGS", "SUBSCRIPTIONS", "ROOMS", "PARTICIPANTS", "ADDRESSES"],
    nodes.map((node) => {
      const { cpu, bindings, subscriptions, rooms, participants } = node.load;
      const counts = [bindings, subscriptions, rooms, participants].map(String);
      return [node.name, stateOf(node), node.version, `${Math.round(100 * cpu)}%`, ...counts, addressesOf(node)];
    }),
  );
  print("");
  const unowned = ownerless.length > 0 ? [{ name: "(no owner)", partitions: ownerless }] : [];
  printTable(
    ["OWNER", "COUNT", "PARTITIONS"],
    [...nodes, ...unowned].map(({ name, partitions }) => [name, String(partitions.length), rangesOf(partitions)]),
  );
}

function showOwner({ nodes }: ClusterStatus, given: string, json: boolean): void {
  const address = given.toLowerCase().replace(/^sips?:|@.*/g, "");
  if (address === "") throw new Error("--address takes the name of a user or room.");
  const partition = partitionOf(address);
  const owner = nodes.find(({ partitions }) => partitions.includes(partition));
  if (json) return printJson({ address, partition, owner: owner?.name ?? null });
  const whose = owner === undefined ? "has no owner" : `belongs to ${owner.name} (${stateOf(owner)})`;
  print(`${address} is in partition ${partition}, which ${whose}.`);
}

function stateOf({ state, secondsSinceBeat }: NodeStatus): string {
  return state === "silent" ? `silent for ${Math.round(secondsSinceBeat)} s` : state;
}

/** Such as `UDP/TCP 192.0.2.1:5060, TLS 192.0.2.1:5061`. */
function addressesOf({ ends }: NodeStatus): string {
  const protocols = new Map<string, string[]>();
  for (const [protocol, { address, port }] of Object.entries(ends)) {
    const end = `${isIPv6(address) ? `[${address}]` : address}:${port}`;
    protocols.set(end, [...(protocols.get(end) ?? []), protocol]);
  }
  return [...protocols].map(([end, names]) => `${names.join("/")} ${end}`).join(", ");
}

/** Such as `0-3,7`. */
function rangesOf(numbers: readonly number[]): string {
  const firsts = numbers.filter((number) => !numbers.includes(number - 1));
  const lasts = numbers.filter((number) => !numbers.includes(number + 1));
  return firsts.map((first, index) => (first === lasts[index] ? `${first}` : `${first}-${lasts[index]}`)).join(",");
}
