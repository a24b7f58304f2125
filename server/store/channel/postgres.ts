// With PostgreSQL, a command reaches running servers through LISTEN and NOTIFY, so it may run on any machine.
// Each server holds a shared advisory lock, which tells whose answer to wait for and goes when the server dies.
import { randomUUID } from "node:crypto";
import pg from "pg";
import { ANNOUNCE_TIMEOUT_MS, type CommandChannel } from "../contract.ts";

const CHANGED = "moim_changed";
const CAUGHT_UP = "moim_caught_up";

/** "moim" in ASCII. */
const SERVER_LOCK = 0x6d6f696d;

const RECONNECT_MS = 500;
const RECOUNT_MS = 200;

export function postgresChannel(url: string): CommandChannel {
  return { announce: () => announce(url), follow: (catchUp) => follow(url, catchUp) };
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
    await client.end();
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

async function follow(url: string, catchUp: () => Promise<void>): Promise<() => Promise<void>> {
  let client = await listen(url, catchUp);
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
      client = await listen(url, catchUp);
    } catch {
      return reconnectSoon();
    }
    client.once("end", reconnectSoon);
    // Commands that ran in the gap found no server to tell. If this fails, the directory's next check makes up for it.
    await catchUp().catch(() => undefined);
  }

  client.once("end", reconnectSoon);
  return async () => {
    stopped = true;
    clearTimeout(retry);
    await reconnecting;
    await client.end();
  };
}

async function listen(url: string, catchUp: () => Promise<void>): Promise<pg.Client> {
  const client = await connect(url);
  // The client takes one query at a time.
  let answering: Promise<unknown> = Promise.resolve();
  client.on("notification", ({ payload }) => {
    answering = answering
      .then(catchUp)
      .then(() => client.query("select pg_notify($1, $2)", [CAUGHT_UP, payload]))
      // The command reports the missing answer.
      .catch(() => undefined);
  });
  try {
    await client.query(`listen ${CHANGED}`);
    await client.query("select pg_advisory_lock_shared($1)", [SERVER_LOCK]);
    return client;
  } catch (error) {
    await client.end();
    throw error;
  }
}
