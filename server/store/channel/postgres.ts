// With PostgreSQL, a command reaches the running server through LISTEN and NOTIFY, so it may run on any machine.
// The server holds an advisory lock, which keeps a second one out, tells whose answer to wait for, and dies with it.
import { randomUUID } from "node:crypto";
import { setTimeout as delay } from "node:timers/promises";
import pg from "pg";
import { ANNOUNCE_TIMEOUT_MS } from "../contract.ts";
import { AlreadyServed, type ServerChannel, type StreamKey, type StreamSource } from "./channel.ts";
import { readStream, STREAM_REQUESTS, StreamServer } from "./postgres-streams.ts";

const CHANGED = "moim_changed";
const CAUGHT_UP = "moim_caught_up";

/** "moim" in ASCII. */
const SERVER_LOCK = 0x6d6f696d;

const RECONNECT_MS = 500;
const RECOUNT_MS = 200;

const HANG_UP_MS = 1000;

/** After PostgreSQL starts, a server that was already running has this long to take its lock again. */
const HEAD_START_MS = 3 * RECONNECT_MS;

/**
 * The lock's session waits a second for a killed server's to end, is never ended for being idle,
 * and is ended within 25 s when the server's machine has gone without a word.
 */
const SESSION_SETTINGS = `select set_config(name, wanted, false) from pg_settings join (values
  ('lock_timeout', '1000'), ('idle_session_timeout', '0'), ('tcp_user_timeout', '25000'),
  ('tcp_keepalives_idle', '10'), ('tcp_keepalives_interval', '5'), ('tcp_keepalives_count', '3')
) as ours (name, wanted) using (name)`;

const LOCK_NOT_AVAILABLE = "55P03";

/** How the server answers commands. */
interface Answers {
  readonly catchUp: () => Promise<void>;
  readonly streams: () => StreamSource | undefined;
}

export function postgresChannel(url: string): ServerChannel {
  let source: StreamSource | undefined;
  const streams = (): StreamSource | undefined => source;
  const channel = {
    announce: () => announce(url),
    follow: (catchUp: () => Promise<void>) => follow(url, { catchUp, streams }, () => (channel.displaced = true)),
    serveStreams: (given: StreamSource) => void (source = given),
    openStream: (request: string, key: StreamKey) => openStream(url, request, key),
    isServed: () => isServed(url),
    displaced: false,
  };
  return channel;
}

async function hangUp(client: pg.Client): Promise<void> {
  const impatience = setTimeout(() => client.connection.stream.destroy(), HANG_UP_MS);
  await client.end();
  clearTimeout(impatience);
}

async function isServed(url: string): Promise<boolean> {
  const client = await connect(url);
  try {
    return (await runningServers(client)).length > 0;
  } finally {
    await hangUp(client);
  }
}

async function connect(url: string): Promise<pg.Client> {
  const client = new pg.Client({
    connectionString: url,
    application_name: "moim",
    connectionTimeoutMillis: 5000,
    query_timeout: ANNOUNCE_TIMEOUT_MS,
    keepAlive: true,
    keepAliveInitialDelayMillis: 10_000,
  });
  // A lost connection also fails the query in hand and emits "end".
  client.on("error", () => undefined);
  await client.connect();
  return client;
}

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
    await client.query(`listen ${CAUGHT_UP}`);
    let awaited = await runningServers(client);
    await client.query("select pg_notify($1, $2)", [CHANGED, token]);

    const deadline = performance.now() + ANNOUNCE_TIMEOUT_MS;
    while (awaited.some((server) => !answered.has(server))) {
      if (performance.now() > deadline) throw new Error("it does not answer");
      await new Promise<void>((resolve) => {
        wake = resolve;
        setTimeout(resolve, RECOUNT_MS).unref();
      });
      const running = await runningServers(client);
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
    const [server] = await runningServers(client);
    yield* readStream(client, request, key, async () => (await runningServers(client)).some((pid) => pid === server));
  } catch (error) {
    throw new Error(
      `The connection to the PostgreSQL database was lost: ${error instanceof Error ? error.message : String(error)}.`,
      { cause: error },
    );
  } finally {
    await hangUp(client);
  }
}

async function runningServers(client: pg.Client): Promise<number[]> {
  const { rows } = await client.query<{ pid: number }>(
    `select pid from pg_locks
     where locktype = 'advisory' and classid = 0 and objid = $1
       and database = (select oid from pg_database where datname = current_database())`,
    [SERVER_LOCK],
  );
  return rows.map(({ pid }) => pid);
}

async function follow(url: string, answers: Answers, onDisplaced: () => void): Promise<() => Promise<void>> {
  const name = `moim server ${randomUUID()}`;
  let client = await listen(url, name, answers, yieldToRunningServer);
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
      client = await listen(url, name, answers, endEarlierSessions);
    } catch (error) {
      return error instanceof AlreadyServed ? onDisplaced() : reconnectSoon();
    }
    client.once("end", reconnectSoon);
    // Commands that ran in the gap found no server to tell. If this fails, the directory's next check makes up for it.
    await answers.catchUp().catch(() => undefined);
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
  { catchUp, streams }: Answers,
  beforeLocking: (client: pg.Client) => Promise<void>,
): Promise<pg.Client> {
  const client = await connect(url);
  let answering: Promise<unknown> = Promise.resolve();
  // The client takes one query at a time.
  let querying: Promise<unknown> = Promise.resolve();
  const query = (text: string, values: unknown[]): Promise<pg.QueryResult> => {
    const result = querying.then(() => client.query(text, values));
    querying = result.catch(() => undefined);
    return result;
  };
  const streamServer = new StreamServer(query, streams);
  client.once("end", () => streamServer.close());
  client.on("notification", (notification) => {
    if (notification.channel === STREAM_REQUESTS) return void streamServer.receive(notification).catch(() => undefined);
    answering = answering
      .then(catchUp)
      .then(() => query("select pg_notify($1, $2)", [CAUGHT_UP, notification.payload]))
      // The command reports the missing answer.
      .catch(() => undefined);
  });
  try {
    await client.query(SESSION_SETTINGS);
    await client.query("select set_config('application_name', $1, false)", [name]);
    await beforeLocking(client);
    // Before the lock, so that a command which sees the lock is heard.
    await client.query(`listen ${CHANGED}; listen ${STREAM_REQUESTS}`);
    await client.query("select pg_advisory_lock($1)", [SERVER_LOCK]);
    return client;
  } catch (error) {
    await hangUp(client);
    const taken = error instanceof pg.DatabaseError && error.code === LOCK_NOT_AVAILABLE;
    throw taken ? new AlreadyServed("this PostgreSQL database") : error;
  }
}
