import { execFile } from "node:child_process";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { Administration } from "../../server/accounts/index.ts";
import { openStore } from "../../server/store/index.ts";
import { formatHostPort, isWildcard } from "../../sip/index.ts";
import { freePort } from "./free-port.ts";
import { RunningProgram } from "./running-program.ts";

const MAIN = fileURLToPath(new URL("../../dist/server/main.js", import.meta.url));
const HEALTH_POLL_MS = 50;

export const DOMAIN = "example.test";

export function passwordOf(user: string): string {
  return `pw-${user}`;
}

export interface RoomOptions {
  readonly name: string;
  readonly pin?: string;
  readonly relay?: boolean;
}

export interface ServerOptions {
  /** Each gets the password `passwordOf(user)`. */
  readonly users?: readonly string[];
  /** More users, each with a display name. */
  readonly named?: Readonly<Record<string, string>>;
  readonly rooms?: readonly (string | RoomOptions)[];
  /** Also serves SIP over TLS, on `tlsPort`, with a self-signed certificate. */
  readonly tls?: boolean;
  /** For `--host`. */
  readonly host?: string;
  /** Leaves out `--domain`, so that the server goes by its address. */
  readonly nameless?: boolean;
  /** The URL of a PostgreSQL database to use. */
  readonly database?: string;
  /** More arguments for `serve`. */
  readonly args?: readonly string[];
  readonly env?: Readonly<Record<string, string>>;
}

/** The built command line, run as an operator would run it, on a data folder and ports of its own. */
export class ServerProcess {
  readonly domain: string;
  readonly data: string;
  readonly sipPort: number;
  readonly httpPort: number;
  readonly #folder: string;
  readonly #address: string;
  readonly #store: readonly string[];
  readonly #args: string[];
  readonly #env: NodeJS.ProcessEnv;
  #program: RunningProgram | undefined;

  /** Resolves once the accounts and rooms exist and the server is healthy. */
  static async start(options: ServerOptions = {}): Promise<ServerProcess> {
    const folder = await mkdtemp(join(tmpdir(), "moim-server-"));
    const server = new ServerProcess(folder, await freePort(), await freePort(), options);
    try {
      if (options.tls) await server.#certify();
      await server.#furnish(options);
      await server.serve();
      return server;
    } catch (error) {
      await server.close();
      throw error;
    }
  }

  private constructor(folder: string, sipPort: number, httpPort: number, options: ServerOptions) {
    const { args = [], env, host, nameless, database } = options;
    this.#address = host === undefined || isWildcard(host) ? "127.0.0.1" : host;
    this.domain = nameless ? formatHostPort(this.#address, sipPort) : DOMAIN;
    this.#folder = folder;
    this.data = join(folder, "data");
    this.#store = ["--data", this.data, ...(database === undefined ? [] : ["--database", database])];
    this.sipPort = sipPort;
    this.httpPort = httpPort;
    this.#args = [...(nameless ? [] : ["--domain", DOMAIN]), ...(host === undefined ? [] : ["--host", host]), ...args];
    // A developer's own settings must not point a test at their database.
    const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("MOIM_"));
    this.#env = { ...Object.fromEntries(inherited), ...(nameless ? {} : { MOIM_DOMAIN: DOMAIN }), ...env };
  }

  get url(): string {
    return `http://${formatHostPort(this.#address, this.httpPort)}`;
  }

  get tlsPort(): number {
    return this.sipPort + 1;
  }

  get pid(): number | undefined {
    return this.#program?.pid;
  }

  /** All that the latest `serve` has printed. */
  get output(): string {
    return this.#program?.output ?? "";
  }

  /** Runs `moim WORDS --data …` and gives its standard output. Rejects when the command fails. */
  async command(...words: string[]): Promise<string> {
    const run = promisify(execFile)(process.execPath, [MAIN, ...words, ...this.#store], { env: this.#env });
    return (await run).stdout;
  }

  async addUsers(...users: string[]): Promise<void> {
    if (users.length === 0) return;
    const file = join(this.#folder, "users.csv");
    await writeFile(file, ["username,password", ...users.map((user) => `${user},${passwordOf(user)}`), ""].join("\n"));
    await this.command("user", "import", file);
  }

  async addRoom(name: string): Promise<void> {
    await this.command("room", "add", name);
  }

  /** Starts again after `stop` or `kill`, with the same data and ports. */
  async serve(patienceMs?: number): Promise<void> {
    const ports = ["--sip-port", String(this.sipPort), "--http-port", String(this.httpPort)];
    const args = [MAIN, "serve", ...this.#store, ...ports, ...this.#args];
    const program = (this.#program = new RunningProgram("moim", process.execPath, args, this.#env));
    const poll = setInterval(() => program.wake(), HEALTH_POLL_MS);
    await program
      .until("for /healthz to answer", () => this.#isHealthy(), patienceMs)
      .finally(() => clearInterval(poll));
  }

  /** The first match in the output, once there is one. */
  async printed(pattern: RegExp): Promise<RegExpMatchArray> {
    if (this.#program === undefined) throw new Error("The server has not been started.");
    return this.#program.until(`to print ${String(pattern)}`, () => this.output.match(pattern));
  }

  /** SIGTERM. Gives the exit status, or "SIGKILL" if it would not stop. */
  async stop(): Promise<number | NodeJS.Signals | undefined> {
    return this.#program?.stop();
  }

  async kill(): Promise<void> {
    await this.#program?.stop("SIGKILL");
  }

  async restart(how: "stop" | "kill" = "stop"): Promise<void> {
    await this[how]();
    await this.serve();
  }

  /** Stops it and deletes its data. */
  async close(): Promise<void> {
    await this.stop();
    await rm(this.#folder, { recursive: true, force: true });
  }

  /** What the commands do, without a process for each. */
  async #furnish({ users = [], named = {}, rooms = [], database }: ServerOptions): Promise<void> {
    const accounts = [...users, ...Object.keys(named)].map((name) => {
      return { name, password: passwordOf(name), displayName: Object.hasOwn(named, name) ? named[name] : undefined };
    });
    if (accounts.length + rooms.length === 0) return;
    const store = await openStore({ data: this.data, database });
    try {
      const administration = new Administration(store, { domain: this.#env["MOIM_DOMAIN"] });
      const [objection] = accounts.length === 0 ? [] : await administration.addUsers(accounts);
      if (objection !== undefined) throw new Error(objection.cause);
      for (const room of rooms) await administration.addRoom(typeof room === "string" ? { name: room } : room);
    } finally {
      await store.close();
    }
  }

  async #certify(): Promise<void> {
    const { generate } = await import("selfsigned");
    const identity = await generate([{ name: "commonName", value: DOMAIN }], { keyType: "ec", algorithm: "sha256" });
    const [cert, key] = [join(this.#folder, "cert.pem"), join(this.#folder, "key.pem")];
    await Promise.all([writeFile(cert, identity.cert), writeFile(key, identity.private)]);
    this.#args.push("--tls-cert", cert, "--tls-key", key);
  }

  async #isHealthy(): Promise<boolean> {
    try {
      const response = await fetch(`${this.url}/healthz`, { signal: AbortSignal.timeout(1000) });
      await response.arrayBuffer();
      return response.ok;
    } catch {
      return false;
    }
  }
}
