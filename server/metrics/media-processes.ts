// What the media processes use, as Linux tells it. Elsewhere only their number is known.
import { readFile } from "node:fs/promises";
import type { Log } from "../log.ts";

/** USER_HZ, which Linux fixes for programs. */
const TICKS_A_SECOND = 100;

interface Usage {
  cpuSeconds: number;
  residentBytes: number;
}

async function usageOf(pid: number): Promise<Usage | undefined> {
  try {
    const [stat = "", status = ""] = await Promise.all(
      ["stat", "status"].map((file) => readFile(`/proc/${pid}/${file}`, "latin1")),
    );
    // The fields after the program's name, which may hold anything, begin with the third of proc(5).
    const [user, system] = stat
      .slice(stat.lastIndexOf(")") + 2)
      .split(" ")
      .slice(11, 13);
    return {
      cpuSeconds: (Number(user) + Number(system)) / TICKS_A_SECOND,
      residentBytes: 1024 * Number(/^VmRSS:\s*(\d+)/m.exec(status)?.[1] ?? 0),
    };
  } catch {
    return undefined;
  }
}

export class MediaProcesses {
  /** By process id, as last seen. */
  readonly #running = new Map<number, Usage>();
  #cpuSecondsOfEnded = 0;
  #deaths = 0;

  get size(): number {
    return this.#running.size;
  }

  get deaths(): number {
    return this.#deaths;
  }

  /** The mixer's log, which names a process in `mediaPid` twice: when it starts, and as an error if it dies. */
  listeningTo(log: Log): Log {
    return (level, message, details) => {
      const { mediaPid } = (details ?? {}) as { mediaPid?: number };
      if (mediaPid !== undefined && level === "error") this.#died(mediaPid);
      else if (mediaPid !== undefined) this.#running.set(mediaPid, { cpuSeconds: 0, residentBytes: 0 });
      log(level, message, details);
    };
  }

  #died(pid: number): void {
    this.#deaths += 1;
    this.#cpuSecondsOfEnded += this.#running.get(pid)?.cpuSeconds ?? 0;
    this.#running.delete(pid);
  }

  kill(): void {
    for (const pid of this.#running.keys()) {
      try {
        process.kill(pid, "SIGKILL");
      } catch {
        // It has ended by itself.
      }
    }
  }

  async refresh(): Promise<void> {
    await Promise.all([...this.#running].map(async ([pid, usage]) => Object.assign(usage, await usageOf(pid))));
  }

  /** The CPU time includes that of processes which have ended, so that it never falls. */
  get usage(): Usage {
    const total = { cpuSeconds: this.#cpuSecondsOfEnded, residentBytes: 0 };
    for (const { cpuSeconds, residentBytes } of this.#running.values()) {
      total.cpuSeconds += cpuSeconds;
      total.residentBytes += residentBytes;
    }
    return total;
  }
}
