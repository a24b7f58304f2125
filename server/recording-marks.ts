// The nodes of a cluster must share one folder for recordings. Each leaves its mark there, and looks for the others'.
import { hash } from "node:crypto";
import { mkdir, readdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import type { ClusterSight } from "./cores.ts";
import type { Log } from "./log.ts";

const MARKS = ".nodes";
const LOOK_INTERVAL = 2000;

export const SHARE_THE_FOLDER = "Mount one folder on every node, and name it with --recordings.";

function markOf(node: string): string {
  return hash("sha256", node).slice(0, 16);
}

/** Those of the nodes, by name, that do not use this folder. */
export async function strangersTo(folder: string, nodes: readonly string[]): Promise<string[]> {
  const marks = await readdir(join(folder, MARKS)).catch((): string[] => []);
  return nodes.filter((node) => !marks.includes(markOf(node)));
}

async function leaveMark(folder: string, node: string): Promise<void> {
  await mkdir(join(folder, MARKS), { recursive: true, mode: 0o700 });
  await writeFile(join(folder, MARKS, markOf(node)), `${node}\n`, { mode: 0o600 });
}

/** Logs whenever the nodes that do not share the folder change. Returns the way to stop. */
export function watchSharing(folder: string, membership: ClusterSight["membership"], log: Log): () => void {
  let isWatching = true;
  let suspects: string[] = [];
  let told = "";

  async function look(): Promise<void> {
    const { self, members } = membership;
    const names = members.map(({ name }) => name).sort();
    const missing = await strangersTo(folder, names);
    const err = missing.includes(self.name) && (await leaveMark(folder, self.name).catch((error: unknown) => error));
    // One that has only just joined may not have left its mark yet.
    const nodes = missing.filter((name) => suspects.includes(name));
    suspects = missing;
    if (nodes.join() === told) return;
    told = nodes.join();
    if (err) log("warn", "The folder for recordings cannot be written", { folder, err });
    else if (nodes.length === 0) log("info", "All nodes share the folder for recordings", { folder });
    else
      log("warn", `Some nodes do not share this node's folder for recordings. ${SHARE_THE_FOLDER}`, { folder, nodes });
  }

  void (async () => {
    for (;;) {
      await look();
      await delay(LOOK_INTERVAL, undefined, { ref: false });
      if (!isWatching) return;
    }
  })();
  return () => (isWatching = false);
}
