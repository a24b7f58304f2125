// What Linux says of a process.
import { readdirSync, readFileSync } from "node:fs";

export function childrenOf(pid: number) {
  return readdirSync("/proc")
    .filter((name) => /^\d+$/.test(name) && Number(statOf(Number(name))[1]) === pid)
    .map(Number)
    .toSorted((a, b) => a - b);
}

export function descriptorsOf(pid: number) {
  return readdirSync(`/proc/${pid}/fd`).length;
}

export function residentBytesOf(pid: number) {
  return 1024 * Number(/^VmRSS:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]);
}

/** The fields after the name. None if the process has gone. */
function statOf(pid: number) {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, "utf8");
    return stat.slice(stat.lastIndexOf(")") + 2).split(" ");
  } catch {
    return [];
  }
}
