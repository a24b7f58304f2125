import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { freePort } from "../free-port.ts";
import { pathOf } from "../programs.ts";
import { RunningProgram } from "../running-program.ts";

export interface NatsOptions {
  readonly host?: string;
  /** Lines for its configuration file. */
  readonly config?: string;
}

/** A real nats-server. */
export class NatsProcess {
  readonly host: string;
  readonly port: number;
  readonly #folder: string;
  #config: string;
  #program: RunningProgram | undefined;

  static async start({ host = "127.0.0.1", config = "" }: NatsOptions = {}) {
    const nats = new NatsProcess(host, await freePort(), await mkdtemp(join(tmpdir(), "moim-nats-")), config);
    try {
      await nats.start();
      return nats;
    } catch (error) {
      await nats.close();
      throw error;
    }
  }

  private constructor(host: string, port: number, folder: string, config: string) {
    this.host = host;
    this.port = port;
    this.#folder = folder;
    this.#config = config;
  }

  get address() {
    return `${this.host}:${this.port}`;
  }

  get url() {
    return `nats://${this.address}`;
  }

  get pid() {
    return this.#program?.pid;
  }

  /** Starts it again after `kill`, on the same port. */
  async start(config = this.#config) {
    const file = join(this.#folder, "nats.conf");
    await writeFile(file, `listen: "${this.address}"\n${(this.#config = config)}\n`);
    const program = (this.#program = new RunningProgram("nats-server", pathOf("nats-server"), ["-c", file], {}));
    await program.until("to be ready", () => program.output.includes("Server is ready"));
  }

  async kill() {
    await this.#program?.stop("SIGKILL");
  }

  async restart() {
    await this.kill();
    await this.start();
  }

  /** Its connections stay open, and fall silent. */
  pause() {
    process.kill(this.pid!, "SIGSTOP");
  }

  resume() {
    process.kill(this.pid!, "SIGCONT");
  }

  async close() {
    await this.kill();
    await rm(this.#folder, { recursive: true, force: true });
  }
}
