import { availableParallelism, cpus, release, totalmem } from "node:os";
import type { Peer } from "./row.ts";

/** The day, the machine and the versions, as a sentence. */
export function conditionsWith(peers: Iterable<Peer>): string {
  const software = [
    `Linux ${/^[\d.]+/.exec(release())?.[0] ?? release()}`,
    `Node ${process.versions.node}`,
    ...[...peers]
      .filter((peer) => peer.missing().length === 0)
      .map((peer) => `${peer.name} ${peer.version() ?? "of unknown version"}`),
  ];
  return [
    `Measured on ${new Date().toISOString().slice(0, 10)} on ${availableParallelism()} cores`,
    `(${cpus()[0]?.model.trim() ?? process.arch}) with ${Math.round(totalmem() / 2 ** 30)} GiB:`,
    `${software.join(", ")}.`,
  ].join(" ");
}
