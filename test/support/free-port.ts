import { randomInt } from "node:crypto";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer } from "node:net";

async function isFree(port: number): Promise<boolean> {
  const tcp = createServer();
  const udp = createSocket("udp4");
  const outcomes = await Promise.allSettled([
    once(tcp.listen(port, "127.0.0.1"), "listening"),
    once(udp.bind(port, "127.0.0.1"), "listening"),
  ]);
  await Promise.all([new Promise((closed) => tcp.close(closed)), new Promise<void>((closed) => udp.close(closed))]);
  return outcomes.every(({ status }) => status === "fulfilled");
}

const given = new Set<number>();
/** A port looks free until its server starts, so test workers that run together draw from different ranges. */
const RANGE = 1000;
const FIRST = 10_000 + RANGE * (Number(process.env.VITEST_POOL_ID ?? 0) % 6);

/**
 * A loopback port that is free for UDP and TCP, as is the next one, where SIP over TLS customarily goes.
 * It lies below the ephemeral range, so no outgoing connection takes it while a server restarts.
 */
export async function freePort(): Promise<number> {
  for (;;) {
    const port = 2 * randomInt(FIRST, FIRST + RANGE);
    if (given.has(port)) continue;
    given.add(port);
    if ((await isFree(port)) && (await isFree(port + 1))) return port;
  }
}
