// With PostgreSQL, a command reaches the running servers through LISTEN and NOTIFY, so it may run on any machine.
import { randomUUID } from "node:crypto";
import { ANNOUNCE_TIMEOUT_MS } from "../contract.ts";
import type { FollowOptions, ServerChannel, StreamKey, StreamSource } from "./channel.ts";
import { follow } from "./postgres-follower.ts";
import { CAUGHT_UP, CHANGED, connect, hangUp, runningServers, SESSION_SETTINGS } from "./postgres-sessions.ts";
import { readStream } from "./postgres-streams.ts";

const RECOUNT_MS = 200;

export function postgresChannel(url: string): ServerChannel {
  let source: StreamSource | undefined;
  const streams = (): StreamSource | undefined => source;
  const channel = {
    announce: () => announce(url),
    follow: (catchUp: () => Promise<void>, { shared = false }: FollowOptions = {}) =>
      follow(url, { shared, catchUp, streams, onDisplaced: () => void (channel.displaced = true) }),
    serveStreams: (given: StreamSource) => void (source = given),
    openStream: (request: string, key: StreamKey) => openStream(url, request, key),
    isServed: () => isServed(url),
    displaced: false,
  };
  return channel;
}

async function isServed(url: string): Promise<boolean> {
  const client = await connect(url);
  try {
    return (await runningServers(client)).length > 0;
  } finally {
    await hangUp(client);
  }
}

/** A node that is asleep is not waited for. It finds the notice when it wakes. */
async function announce(url: string): Promise<void> {
  const client = await connect(url);
  try {
    const token = randomUUID();
    const answered = new Set<number>();
    let wake = (): void => undefined;
    client.on("notification", ({ processId, payload }) => {
      if (payload !== token) return;
      answered.add(processId);
      wake();
    });
    const awake = async (): Promise<number[]> =>
      (await runningServers(client)).filter(({ isAsleep }) => !isAsleep).map(({ pid }) => pid);
    await client.query(`listen ${CAUGHT_UP}`);
    let awaited = await awake();
    await client.query("select pg_notify($1, $2)", [CHANGED, token]);

    const deadline = performance.now() + ANNOUNCE_TIMEOUT_MS;
    while (awaited.some((server) => !answered.has(server))) {
      if (performance.now() > deadline) throw new Error("it does not answer");
      await new Promise<void>((resolve) => {
        wake = resolve;
        setTimeout(resolve, RECOUNT_MS).unref();
      });
      const running = await awake();
      awaited = awaited.filter((server) => running.includes(server));
    }
  } finally {
    await hangUp(client);
  }
}

async function openStream(url: string, request: string, key: StreamKey): Promise<AsyncIterable<Buffer> | undefined> {
  return (await isServed(url)) ? streamFrom(url, request, await key()) : undefined;
}

async function* streamFrom(url: string, request: string, key: Buffer): AsyncGenerator<Buffer> {
  const client = await connect(url);
  try {
    await client.query(SESSION_SETTINGS);
    yield* readStream(client, request, key);
  } catch (error) {
    throw new Error(
      `The connection to the PostgreSQL database was lost: ${error instanceof Error ? error.message : String(error)}.`,
      { cause: error },
    );
  } finally {
    await hangUp(client);
  }
}
