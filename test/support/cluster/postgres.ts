import { execFile } from "node:child_process";
import { chmod, copyFile, mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { query } from "../../server/store/postgres.ts";
import { freePort } from "../free-port.ts";
import { pathOf } from "../programs.ts";
import { RunningProgram } from "../running-program.ts";

export interface PostgresOptions {
  readonly host?: string;
  /** Lets in over TCP only those who use TLS, with a certificate from this authority. */
  readonly tls?: { readonly ca: string; readonly cert: string; readonly key: string };
}

const run = promisify(execFile);
const isRoot = process.getuid?.() === 0;
/** Arguments of setpriv. PostgreSQL refuses to run as root. */
const OWNER = [...(isRoot ? ["--reuid=postgres", "--regid=postgres", "--clear-groups"] : []), "--pdeathsig=QUIT"];

/** A real PostgreSQL on TCP. */
export class PostgresProcess {
  readonly host: string;
  readonly port: number;
  readonly #folder: string;
  readonly #settings: string[];
  #program: RunningProgram | undefined;

  static async start({ host = "127.0.0.1", tls }: PostgresOptions = {}) {
    const postgres = new PostgresProcess(host, await freePort(), await mkdtemp(join(tmpdir(), "moim-pg-")));
    try {
      await postgres.#create(tls);
      await postgres.start();
      return postgres;
    } catch (error) {
      await postgres.close();
      throw error;
    }
  }

  private constructor(host: string, port: number, folder: string) {
    this.host = host;
    this.port = port;
    this.#folder = folder;
    this.#settings = [`listen_addresses=${host}`, `port=${port}`, `unix_socket_directories=${folder}`];
  }

  get url() {
    return `postgres://moim@${this.host}:${this.port}/postgres`;
  }

  /** Of the postmaster, whose children do the work. */
  get pid() {
    return this.#program?.pid;
  }

  /** By its Unix socket. */
  query(sql: string) {
    return query(`postgres://moim@/postgres?host=${this.#folder}&port=${this.port}`, sql);
  }

  async start() {
    const settings = this.#settings.flatMap((setting) => ["-c", setting]);
    const args = [...OWNER, pathOf("postgres"), "-D", join(this.#folder, "data"), ...settings];
    const program = (this.#program = new RunningProgram("postgres", pathOf("setpriv"), args, { LC_ALL: "C" }));
    await program.until("to be ready", () => program.output.includes("ready to accept connections"), 60_000);
  }

  /** A crash makes no checkpoint, so the next start must recover. */
  async stop(how: "crash" | "orderly" = "crash") {
    await this.#program?.stop(how === "crash" ? "SIGQUIT" : "SIGINT");
  }

  async restart(how?: "crash" | "orderly") {
    await this.stop(how);
    await this.start();
  }

  async close() {
    await this.stop();
    await rm(this.#folder, { recursive: true, force: true });
  }

  async #create(tls: PostgresOptions["tls"]) {
    const folder = this.#folder;
    const rule = tls ? "hostssl all all all cert" : "host all all all trust";
    await writeFile(join(folder, "hba"), `local all all trust\n${rule}\n`);
    this.#settings.push(`hba_file=${join(folder, "hba")}`, `ssl=${tls ? "on" : "off"}`);
    for (const [name, file] of Object.entries(tls ?? {})) {
      await copyFile(file, join(folder, name));
      await chmod(join(folder, name), 0o600);
      this.#settings.push(`ssl_${name}_file=${join(folder, name)}`);
    }
    if (isRoot) await run("chown", ["-R", "postgres:", folder]);
    const options = ["--username=moim", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync"];
    await run(pathOf("setpriv"), [...OWNER, pathOf("initdb"), "-D", "data", ...options], { cwd: folder });
  }
}
