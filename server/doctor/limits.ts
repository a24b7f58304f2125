import type { Settings } from "../config/index.ts";
import { readOrEmpty } from "./binding.ts";
import { ok, warning, type Verdict } from "./verdict.ts";

/** For the database, listeners, pipes to media processes and the web client's files. */
const SPARE_FILES = 256;

/** Node has already raised this process's soft limit to the hard one, as it does the server's. Linux only. */
export async function* checkOpenFiles({ maxConnections, maxParticipants }: Settings): AsyncGenerator<Verdict> {
  const limit = /^Max open files +(\d+)/m.exec(await readOrEmpty("/proc/self/limits"))?.[1];
  if (limit === undefined) return;
  // A phone with video takes four sockets in its room's media process.
  const needed = Math.max(maxConnections, 4 * maxParticipants) + SPARE_FILES;
  const message = `A process may open ${limit} files, and the configured limits need ${needed}.`;
  yield Number(limit) >= needed
    ? ok(message)
    : warning(message, "Raise it (ulimit -n, or LimitNOFILE in systemd), or lower --max-connections.");
}
