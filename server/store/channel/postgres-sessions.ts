// The connections that servers and commands make to the channel, and who is on it.
import pg from "pg";
import { ANNOUNCE_TIMEOUT_MS } from "../contract.ts";
import { SERVER_LOCK } from "../sql/locks.ts";

export const CHANGED = "moim_changed";
export const CAUGHT_UP = "moim_caught_up";

/** How often a node shows that it is awake. */
export const PULSE_MS = 500;
const ASLEEP_MS = 5 * PULSE_MS;

const HANG_UP_MS = 1000;

/** The session is never ended for being idle, and is ended within 25 s when its machine has gone without a word. */
export const SESSION_SETTINGS = `select set_config(name, wanted, false) from pg_settings join (values
  ('idle_session_timeout', '0'), ('tcp_user_timeout', '25000'),
  ('tcp_keepalives_idle', '10'), ('tcp_keepalives_interval', '5'), ('tcp_keepalives_count', '3')
) as ours (name, wanted) using (name)`;

export async function connect(url: string): Promise<pg.Client> {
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

export async function hangUp(client: pg.Client): Promise<void> {
  const impatience = setTimeout(() => client.connection.stream.destroy(), HANG_UP_MS);
  await client.end();
  clearTimeout(impatience);
}

export interface RunningServer {
  /** Of its session. */
  readonly pid: number;
  readonly isNode: boolean;
  /** A node that is paused or cut off. A role that may not see the session's activity takes it to be awake. */
  readonly isAsleep: boolean;
}

export async function runningServers(client: pg.Client): Promise<RunningServer[]> {
  const { rows } = await client.query<RunningServer>(
    `select pid, mode = 'ShareLock' as "isNode",
       coalesce(mode = 'ShareLock' and state_change < now() - $2 * interval '1 ms', false) as "isAsleep"
     from pg_locks left join pg_stat_activity using (pid)
     where locktype = 'advisory' and classid = 0 and objid = $1 and objsubid = 1 and granted
       and database = (select oid from pg_database where datname = current_database())`,
    [SERVER_LOCK, ASLEEP_MS],
  );
  return rows;
}
