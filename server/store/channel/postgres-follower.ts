// The server's end of the channel. Its advisory lock keeps out those who may not run beside it,
// tells commands whose answer to wait for, and dies with it.
import { randomUUID } from "node:crypto";
import { setTimeout as delay } from "node:timers/promises";
import type pg from "pg";
import { CLUSTER_LOCK, SERVER_LOCK } from "../sql/locks.ts";
import { AlreadyServed, type StreamSource } from "./channel.ts";
import {
  CAUGHT_UP,
  CHANGED,
  connect,
  hangUp,
  PULSE_MS,
  runningServers,
  SESSION_SETTINGS,
} from "./postgres-sessions.ts";
import { STREAM_REQUESTS, StreamServer, type Query } from "./postgres-streams.ts";

const RECONNECT_MS = 500;

/** After PostgreSQL starts, a server that was already running has this long to take its lock again. */
const HEAD_START_MS = 3 * RECONNECT_MS;

/** A killed server's session takes a moment to end. */
const LOCK_WAIT_MS = 1000;
const LOCK_RETRY_MS = 50;

const MOST_WAITING_COMMANDS = 1000;

const PLACE = "this PostgreSQL database";

export interface Follower {
  /** Whether it is a node of a cluster. */
  readonly shared: boolean;
  readonly catchUp: () => Promise<void>;
  readonly streams: () => StreamSource | undefined;
  readonly onDisplaced: () => void;
}

export async function follow(url: string, follower: Follower): Promise<() => Promise<void>> {
  const name = `moim server ${randomUUID()}`;
  let client = await listen(url, name, follower, yieldToRunningServer);
  let stopped = false;
  let retry: NodeJS.Timeout | undefined;
  let reconnecting = Promise.resolve();

  function reconnectSoon(): void {
    if (stopped) return;
    retry = setTimeout(() => {
      reconnecting = reconnect();
    }, RECONNECT_MS);
  }

  async function reconnect(): Promise<void> {
    try {
      client = await listen(url, name, follower, endEarlierSessions);
    } catch (error) {
      return error instanceof AlreadyServed ? follower.onDisplaced() : reconnectSoon();
    }
    client.once("end", reconnectSoon);
    // Commands that ran in the gap found no server to tell. If this fails, the directory's next check makes up for it.
    if (!stopped) await follower.catchUp().catch(() => undefined);
  }

  client.once("end", reconnectSoon);
  return async () => {
    stopped = true;
    clearTimeout(retry);
    await reconnecting;
    await hangUp(client);
  };
}

async function yieldToRunningServer(client: pg.Client): Promise<void> {
  const { rows } = await client.query<{ age: number }>(
    "select 1000 * extract(epoch from now() - pg_postmaster_start_time())::float8 as age",
  );
  const age = rows[0]?.age ?? Infinity;
  if (age >= 0 && age < HEAD_START_MS) await delay(HEAD_START_MS - age);
}

/** A connection that broke on the way may still hold our lock at PostgreSQL's end. */
async function endEarlierSessions(client: pg.Client): Promise<void> {
  await client.query(
    `select pg_terminate_backend(pid) from pg_stat_activity
     where application_name = current_setting('application_name') and pid <> pg_backend_pid()`,
  );
}

async function listen(
  url: string,
  name: string,
  { shared, catchUp, streams }: Follower,
  beforeLocking: (client: pg.Client) => Promise<void>,
): Promise<pg.Client> {
  const client = await connect(url);
  let open = (): void => undefined;
  // The client takes one query at a time, and the lock comes first.
  let querying: Promise<unknown> = new Promise<void>((resolve) => (open = resolve));
  const query: Query = (text, values) => {
    const result = querying.then(() => client.query(text, values));
    // After a query that timed out, the connection would answer no other.
    querying = result.catch(() => client.connection.stream.destroy());
    return result;
  };
  try {
    await client.query(SESSION_SETTINGS);
    const { rows } = await client.query<{ pid: number }>(
      "select pg_backend_pid() as pid, set_config('application_name', $1, false)",
      [name],
    );
    const streamServer = new StreamServer(query, streams, rows[0]?.pid ?? 0);
    const answer = answering(query, catchUp);
    client.once("end", () => streamServer.close());
    await beforeLocking(client);
    client.on("notification", (notification) => {
      if (notification.channel === CHANGED) answer(notification.payload ?? "");
      else streamServer.receive(notification).catch(() => undefined);
    });
    // Before the lock, so that a command which sees the lock is heard.
    await client.query(`listen ${CHANGED}; listen ${STREAM_REQUESTS}`);
    await lock(client, shared);
    if (shared) pulse(query);
    else await putOutNodes(client);
    open();
    return client;
  } catch (error) {
    await hangUp(client);
    throw error;
  }
}

/** Commands that arrive during one catching up share the next. */
function answering(query: Query, catchUp: () => Promise<void>): (token: string) => void {
  const waiting: string[] = [];
  let answered: Promise<unknown> = Promise.resolve();
  async function answer(): Promise<void> {
    const tokens = waiting.splice(0);
    await catchUp();
    await query("select pg_notify($1, token) from unnest($2::text[]) token", [CAUGHT_UP, tokens]);
  }
  return (token) => {
    if (waiting.length >= MOST_WAITING_COMMANDS || waiting.push(token) > 1) return;
    // The command reports the missing answer.
    answered = answered.then(answer).catch(() => undefined);
  };
}

/** It never queues for the lock: a lone server that waited would keep a running node from taking it again. */
async function lock(client: pg.Client, shared: boolean): Promise<void> {
  const attempt = `select where pg_try_advisory_lock${shared ? "_shared" : ""}(${SERVER_LOCK})`;
  const deadline = performance.now() + LOCK_WAIT_MS;
  while ((await client.query(attempt)).rowCount === 0) {
    if (performance.now() < deadline) await delay(LOCK_RETRY_MS);
    else throw new AlreadyServed(PLACE, adviceFor(shared, (await runningServers(client))[0]?.isNode ?? false));
  }
}

function adviceFor(shared: boolean, isCluster: boolean): string {
  if (shared) return "It is not a node of a cluster. Stop it, and start it again with --nats.";
  if (isCluster) return "It is a node of a cluster. To join it, add --nats; to run alone, stop every node.";
  return "To run several as a cluster, start each with --nats.";
}

/** Ends with the connection. */
function pulse(query: Query): void {
  const timer = setTimeout(() => {
    query("select", []).then(
      () => timer.refresh(),
      () => undefined,
    );
  }, PULSE_MS).unref();
}

/** A node that was cut off has lost the lock but not its leases, and would write on its return. */
async function putOutNodes(client: pg.Client): Promise<void> {
  if ((await client.query("select where to_regclass('leases') is not null")).rowCount === 0) return;
  await client.query(
    `select pg_advisory_xact_lock(${CLUSTER_LOCK}); delete from nodes;
     select from leases order by partition for no key update;
     update leases set owner = null, epoch = epoch + 1, attempt = 0 where owner is not null`,
  );
}
