import type { Socket } from "node:net";
import pg from "pg";

/**
 * The statements rely on reading committed rows afresh. One that its node has given up on soon lets go of its locks,
 * and so does the session of a machine that has gone.
 */
function settingsFor(patience: number): string {
  return `select set_config(name, wanted, false) from pg_settings join (values
    ('default_transaction_isolation', 'read committed'), ('lock_timeout', '${Math.min(patience, 2000)}'),
    ('idle_session_timeout', '0'), ('jit', 'off'), ('plan_cache_mode', 'force_generic_plan'),
    ('tcp_user_timeout', '25000'),
    ('tcp_keepalives_idle', '10'), ('tcp_keepalives_interval', '5'), ('tcp_keepalives_count', '3')
  ) as ours (name, wanted) using (name)`;
}

/** A statement that is planned once for each connection. `values` are SQL for its $1, $2 and so on. */
export interface Planned {
  readonly name: string;
  readonly text: string;
  readonly values: readonly string[];
}

export type Statement = string | Planned;

/** One connection to PostgreSQL, made when it is needed and dropped at any failure. */
export class Session {
  readonly #url: string;
  readonly #patience: number;
  /** The names that `#client` has been given. */
  readonly #prepared = new Set<string>();
  #client: pg.Client | undefined;
  #turn: Promise<unknown> = Promise.resolve();
  #isClosed = false;

  /** `patience` is how many milliseconds the database may say nothing. */
  constructor(url: string, patience: number) {
    this.#url = url;
    this.#patience = patience;
  }

  /**
   * Runs statements as one transaction, and gives the rows of the last. They travel as one simple query, which
   * PostgreSQL begins only when it has all of it and commits unasked, so a client that stops holds no lock.
   * With parameters, it would wait for a Sync message between executing and committing.
   */
  run<Row extends pg.QueryResultRow>(...statements: Statement[]): Promise<Row[]> {
    const rows = this.#turn.then(() => this.#send<Row>(statements));
    this.#turn = rows.catch(() => undefined);
    return rows;
  }

  close(): void {
    this.#isClosed = true;
    const client = this.#client;
    if (client === undefined) return;
    void client.end();
    socketOf(client).unref();
  }

  async #send<Row extends pg.QueryResultRow>(statements: readonly Statement[]): Promise<Row[]> {
    if (this.#isClosed) throw new Error("the node has left the cluster");
    const isNew = this.#client === undefined;
    const client = (this.#client ??= this.#newClient());
    try {
      if (isNew) {
        this.#prepared.clear();
        await this.#awaiting(client, client.connect());
        await this.#awaiting(client, client.query(settingsFor(this.#patience)));
      }
      const text = statements.map((statement) => this.#textOf(statement)).join(";\n");
      const results = await this.#awaiting(client, client.query<Row>(text));
      return [results].flat().at(-1)?.rows ?? [];
    } catch (error) {
      this.#drop(client);
      throw error;
    }
  }

  #textOf(statement: Statement): string {
    if (typeof statement === "string") return statement;
    const { name, text, values } = statement;
    const execute = values.length === 0 ? `execute ${name}` : `execute ${name}(${values.join(",")})`;
    if (this.#prepared.has(name)) return execute;
    this.#prepared.add(name);
    return `prepare ${name} as ${text};\n${execute}`;
  }

  #newClient(): pg.Client {
    const client = new pg.Client({
      connectionString: this.#url,
      application_name: "moim node",
      keepAlive: true,
      keepAliveInitialDelayMillis: 10_000,
    });
    return client.on("error", () => this.#drop(client));
  }

  #drop(client: pg.Client): void {
    if (this.#client === client) this.#client = undefined;
    socketOf(client).destroy();
  }

  #awaiting<T>(client: pg.Client, answer: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      let heard = socketOf(client).bytesRead;
      const check = (): void => {
        const { bytesRead } = socketOf(client);
        if (bytesRead === heard) reject(new Error("the database does not answer"));
        heard = bytesRead;
      };
      // If it was this process that stood still, the answer is read first.
      const timer = setInterval(() => setImmediate(check), this.#patience);
      void answer.then(resolve, reject).finally(() => clearInterval(timer));
    });
  }
}

function socketOf(client: pg.Client): Socket {
  return client.connection.stream as Socket;
}
