// A real PostgreSQL, a real NATS and any number of nodes. It needs no test runner, so bench/ can use it too.
import { execFile } from "node:child_process";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { DOMAIN, passwordOf } from "../server-process.ts";
import { NatsProcess } from "./nats.ts";
import { ADDRESSES, buildBridge, Machine } from "./network.ts";
import { ClusterNode, MAIN } from "./node.ts";
import { PostgresProcess } from "./postgres.ts";

export interface ClusterOptions {
  readonly nodes: number;
  /** Each gets the password `passwordOf(user)`. Without any, the nodes start together on an empty database. */
  readonly users?: readonly string[];
  /** More arguments for `serve`. */
  readonly args?: readonly string[];
  readonly env?: Readonly<Record<string, string>>;
  /** Leaves out `--nats`, to compare one node with a plain server on PostgreSQL. */
  readonly standalone?: boolean;
}

type Undo = () => unknown;

async function undoAll(steps: Undo[]) {
  const failures: unknown[] = [];
  for (const step of steps.splice(0).reverse()) {
    await Promise.resolve()
      .then(step)
      .catch((error) => failures.push(error));
  }
  if (failures.length > 0) throw new AggregateError(failures, "The cluster was not wholly taken down");
}

/** One at a time, as root, under test/support/isolated. Clients bind to `ADDRESSES.clients`. */
export class Cluster {
  readonly postgres: PostgresProcess;
  readonly nats: NatsProcess;
  readonly nodes: ClusterNode[] = [];
  readonly #folder: string;
  readonly #options: ClusterOptions;
  readonly #env: NodeJS.ProcessEnv;
  readonly #undo: Undo[];
  #machines = 0;

  /** Resolves once every node is ready. */
  static async start(options: ClusterOptions) {
    const undo: Undo[] = [buildBridge()];
    try {
      const folder = await mkdtemp(join(tmpdir(), "moim-cluster-"));
      undo.push(() => rm(folder, { recursive: true, force: true }));
      const nats = await NatsProcess.start({ host: ADDRESSES.nats });
      undo.push(() => nats.close());
      const postgres = await PostgresProcess.start({ host: ADDRESSES.postgres });
      undo.push(() => postgres.close());
      const cluster = new Cluster(options, folder, postgres, nats, undo);
      await cluster.addUsers(options.users ?? []);
      while (cluster.nodes.length < options.nodes) await cluster.addNode();
      await Promise.all(cluster.nodes.map((node) => node.start()));
      return cluster;
    } catch (error) {
      await undoAll(undo);
      throw error;
    }
  }

  private constructor(
    options: ClusterOptions,
    folder: string,
    postgres: PostgresProcess,
    nats: NatsProcess,
    undo: Undo[],
  ) {
    this.postgres = postgres;
    this.nats = nats;
    this.#options = options;
    this.#folder = folder;
    this.#undo = undo;
    // A developer's own settings must not point a test at their database.
    const inherited = Object.entries(process.env).filter(([name]) => !/^(MOIM_|PG)/.test(name));
    this.#env = { ...Object.fromEntries(inherited), MOIM_DOMAIN: DOMAIN, ...options.env };
  }

  /** It is not started. */
  async addNode() {
    const { args = [], standalone } = this.#options;
    const number = ++this.#machines;
    const name = `node${number}`;
    const store = ["--data", join(this.#folder, name), "--database", this.postgres.url];
    const joining = standalone
      ? []
      : ["--nats", this.nats.url, "--node-name", name, "--recordings", join(this.#folder, "recordings")];
    const node = new ClusterNode(name, await Machine.build(number), [...store, ...joining, ...args], this.#env);
    this.#undo.push(() => node.close());
    this.nodes.push(node);
    return node;
  }

  /** Runs `moim WORDS --database …` on none of the nodes, and gives its standard output. */
  async command(...words: string[]) {
    const args = [MAIN, ...words, "--database", this.postgres.url];
    return (await promisify(execFile)(process.execPath, args, { env: this.#env, cwd: this.#folder })).stdout;
  }

  async addUsers(users: readonly string[]) {
    if (users.length === 0) return;
    const rows = users.map((user) => `${user},${passwordOf(user)}\n`);
    await this.command("user", "import", await this.file("users.csv", `username,password\n${rows.join("")}`));
  }

  /** Gives its path. */
  async file(name: string, text: string) {
    const path = join(this.#folder, name);
    await writeFile(path, text);
    return path;
  }

  /** The owner of each partition, from the leases. */
  async owners() {
    const sql = "select name from leases left join nodes on nodes.id = owner order by partition";
    const rows = (await this.postgres.query(sql)) as { name: string | null }[];
    return rows.map((row) => this.nodes.find(({ name }) => name === row.name));
  }

  close() {
    return undoAll(this.#undo);
  }
}
