import { createSocket } from "node:dgram";
import { once } from "node:events";
import { readdir, readFile, readlink } from "node:fs/promises";
import { createServer, isIPv6 } from "node:net";
import { basename } from "node:path";
import { codeOf } from "./verdict.ts";

export type Protocol = "TCP" | "UDP";

export interface Holder {
  readonly pid: number;
  readonly program: string;
  readonly isMoim: boolean;
}

/** Binds the port for a moment. Gives the error's code, or nothing if that worked. */
export async function obstacleAt(protocol: Protocol, host: string, port: number): Promise<string | undefined> {
  const socket =
    protocol === "TCP"
      ? createServer((visitor) => visitor.destroy()).listen(port, host)
      : createSocket(isIPv6(host) ? "udp6" : "udp4").bind(port, host);
  try {
    await once(socket, "listening");
    return undefined;
  } catch (error) {
    return codeOf(error);
  } finally {
    await new Promise((resolve) => socket.close(() => resolve(undefined)));
  }
}

const TCP_LISTEN = "0A";

export function readOrEmpty(file: string): Promise<string> {
  return readFile(file, "utf8").catch(() => "");
}

/** Who listens on a port. Only Linux tells, and only about this user's processes unless that is root. */
export async function holdersOf(protocol: Protocol, port: number): Promise<Holder[]> {
  const tables = await Promise.all(["", "6"].map((six) => readOrEmpty(`/proc/net/${protocol.toLowerCase()}${six}`)));
  const sockets = tables
    .flatMap((table) => table.split("\n"))
    .map((line) => line.trim().split(/\s+/))
    .filter(([, local = "", , state]) => {
      return parseInt(local.split(":")[1] ?? "", 16) === port && (protocol === "UDP" || state === TCP_LISTEN);
    })
    .map((fields) => `socket:[${fields[9]}]`);

  const holders: Holder[] = [];
  for (const pid of (await readdir("/proc").catch(() => [])).filter((name) => /^\d+$/.test(name))) {
    const descriptors = await readdir(`/proc/${pid}/fd`).catch(() => []);
    const links = await Promise.all(descriptors.map((fd) => readlink(`/proc/${pid}/fd/${fd}`).catch(() => "")));
    if (!links.some((link) => sockets.includes(link))) continue;
    const words = (await readOrEmpty(`/proc/${pid}/cmdline`)).split("\0");
    const isMoim = words.some((word, at) => /(^|\/)(moim|server\/main\.js)$/.test(word) && words[at + 1] === "serve");
    holders.push({ pid: Number(pid), program: basename(words[0] ?? ""), isMoim });
  }
  return holders;
}
