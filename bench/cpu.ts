// The CPU time and memory of a process, its threads and its descendants, as Linux accounts them in /proc.
import { readdirSync, readFileSync } from "node:fs";

/** USER_HZ is 100 on every architecture that Node runs on. */
const TICK_MICROSECONDS = 10_000;
/** User and system time are each rounded down to a tick, for the process and for the children it has reaped. */
const ROUNDED_TICKS = 4;

interface ProcessTime {
  readonly pid: number;
  readonly parent: number;
  readonly ticks: number;
}

export interface CpuReading {
  /** Coarse, but includes threads and children that have ended. */
  readonly ticks: number;
  readonly processes: number;
  /** Exact, but only for the threads alive now. */
  readonly nanosecondsByThread: ReadonlyMap<string, number>;
}

/** A process may end between being listed and being read. */
function unlessGone<T>(read: () => T[]): T[] {
  try {
    return read();
  } catch (error) {
    if (error instanceof Error && "code" in error && (error.code === "ENOENT" || error.code === "ESRCH")) return [];
    throw error;
  }
}

function timeOf(pid: string): ProcessTime {
  const stat = readFileSync(`/proc/${pid}/stat`, "utf8");
  // The name may hold spaces and brackets. After it come proc(5)'s fields from the third on.
  const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
  const ticks = fields.slice(11, 15).reduce((sum, field) => sum + Number(field), 0);
  return { pid: Number(pid), parent: Number(fields[1]), ticks };
}

function familyOf(root: number): ProcessTime[] {
  const all = readdirSync("/proc")
    .filter((name) => /^\d+$/.test(name))
    .flatMap((pid) => unlessGone(() => [timeOf(pid)]));
  const family = all.filter(({ pid }) => pid === root);
  for (const member of family) family.push(...all.filter(({ parent }) => parent === member.pid));
  return family;
}

/** Resident memory of the same processes. A page that several share counts once. */
export function residentBytes(root: number): number {
  const sizes = familyOf(root).map(({ pid }) =>
    /^Pss: +(\d+)/m.exec(readFileSync(`/proc/${pid}/smaps_rollup`, "utf8")),
  );
  return sizes.reduce((sum, size) => sum + 1024 * Number(size?.[1]), 0);
}

function threadsOf({ pid }: ProcessTime): [string, number][] {
  return unlessGone(() => readdirSync(`/proc/${pid}/task`)).flatMap((thread) =>
    unlessGone((): [string, number][] => [
      [thread, Number.parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, "utf8"))],
    ]),
  );
}

export function readCpu(root: number): CpuReading {
  const family = familyOf(root);
  if (family.length === 0) throw new Error("The server has exited");
  const nanosecondsByThread = new Map(family.flatMap(threadsOf));
  if (nanosecondsByThread.size === 0) throw new Error("This kernel has no /proc/PID/schedstat");
  return { ticks: family.reduce((sum, { ticks }) => sum + ticks, 0), processes: family.length, nanosecondsByThread };
}

/** The exact count, unless the coarse one proves that threads which have ended used more. */
export function microsecondsBetween(before: CpuReading, after: CpuReading): number {
  let nanoseconds = 0;
  for (const [thread, total] of after.nanosecondsByThread) {
    nanoseconds += total - (before.nanosecondsByThread.get(thread) ?? 0);
  }
  const provenTicks = after.ticks - before.ticks - ROUNDED_TICKS * after.processes;
  return Math.max(nanoseconds / 1000, provenTicks * TICK_MICROSECONDS);
}
