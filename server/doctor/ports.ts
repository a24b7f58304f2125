import type { Settings } from "../config/index.ts";
import { holdersOf, obstacleAt, readOrEmpty, type Protocol } from "./binding.ts";
import { failure, ok, warning, type Verdict } from "./verdict.ts";

/** Of a media range, spread evenly. */
const MOST_PAIRS_TRIED = 50;

/** The address's own check reports these. */
const BAD_HOST = ["EADDRNOTAVAIL", "EAFNOSUPPORT", "EINVAL"];

export async function* checkPorts(settings: Settings, served: Promise<boolean | undefined>): AsyncGenerator<Verdict> {
  const listeners = [
    ["--sip-port", "UDP", settings.sipPort],
    ["--sip-port", "TCP", settings.sipPort],
    ["--tls-port", "TCP", settings.tlsPort],
    ["--http-port", "TCP", settings.httpPort],
  ] as const;
  for (const [flag, protocol, port] of listeners) {
    if (port === undefined) continue;
    const name = `${protocol} ${port} (${flag})`;
    const obstacle = await obstacleAt(protocol, settings.host, port);
    if (obstacle === undefined) yield ok(`${name} is free.`);
    else if (obstacle === "EADDRINUSE") yield await inUse(name, flag, protocol, port, await served);
    else if (!BAD_HOST.includes(obstacle)) {
      const remedy = `Choose a port above 1023 with ${flag}, or give the server CAP_NET_BIND_SERVICE.`;
      yield failure(`This user may not listen on ${name}: ${obstacle}.`, remedy);
    }
  }
}

async function inUse(name: string, flag: string, protocol: Protocol, port: number, served?: boolean): Promise<Verdict> {
  const holders = await holdersOf(protocol, port);
  const holder = holders.find(({ isMoim }) => isMoim) ?? holders[0];
  const remedy = `Stop it, or choose another port with ${flag}.`;
  if (holder === undefined) {
    return served === false
      ? failure(`${name} is held by another program.`, remedy)
      : warning(`${name} is held, perhaps by the running Moim.`, "Run this as the server's user to find out.");
  }
  if (!holder.isMoim) return failure(`${name} is held by ${holder.program} (process ${holder.pid}).`, remedy);
  if (served !== false) return ok(`${name} is held by the running Moim (process ${holder.pid}).`);
  return failure(
    `${name} is held by a Moim that uses other data (process ${holder.pid}).`,
    `To check that one, give its --data or --database. To run both, choose another port with ${flag}.`,
  );
}

export async function* checkMediaPorts({ host, mediaPorts, sipPort }: Settings): AsyncGenerator<Verdict> {
  const { first, last } = mediaPorts;
  const name = `UDP ${first}-${last}`;
  const firstEven = first + (first % 2);
  const pairs = Math.floor((last - firstEven + 1) / 2);
  const tried = Math.min(pairs, MOST_PAIRS_TRIED);
  let free = 0;
  for (let step = 0; step < tried; step++) {
    const port = firstEven + 2 * Math.floor((step * pairs) / tried);
    const obstacle = (await obstacleAt("UDP", host, port)) ?? (await obstacleAt("UDP", host, port + 1));
    if (obstacle === undefined) free++;
    else if (BAD_HOST.includes(obstacle)) return;
  }

  const remedy = "Choose a wider or another range with --media-ports.";
  if (free === 0) yield failure(`${name} has no free pair of an even port and the next.`, remedy);
  else if (free < tried / 2) yield warning(`Only ${free} of ${tried} pairs tried in ${name} are free.`, remedy);
  else if (pairs < 10) yield warning(`${name} has room for only ${pairs} audio or video streams.`, remedy);
  else yield ok(`${name} has room for ${pairs} audio or video streams.`);

  if (sipPort >= first && sipPort <= last) yield warning(`${name} includes the SIP port.`, remedy);
  const [low = 0, high = 0] = (await readOrEmpty("/proc/sys/net/ipv4/ip_local_port_range")).split(/\s+/).map(Number);
  if (first <= high && last >= low) {
    yield warning(
      `${name} overlaps ${low}-${high}, which the system hands out to other programs.`,
      "Choose a range outside it with --media-ports, or list it in net.ipv4.ip_local_reserved_ports.",
    );
  }
}
