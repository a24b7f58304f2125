import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { pathOf } from "../programs.ts";
import { RunningProgram } from "../running-program.ts";
import type { Machine, Peer } from "./network.ts";

export const MAIN = fileURLToPath(new URL("../../../dist/server/main.js", import.meta.url));

const POLL_MS = 50;
const START_PATIENCE_MS = 30_000;
const DRAIN_PATIENCE_MS = 40_000;

/** One `moim serve` on a machine of its own, at the usual ports. */
export class ClusterNode {
  readonly name: string;
  readonly address: string;
  readonly sipPort = 5060;
  readonly httpPort = 8080;
  readonly #machine: Machine;
  readonly #args: readonly string[];
  readonly #env: NodeJS.ProcessEnv;
  readonly #runs: RunningProgram[] = [];
  #running: RunningProgram | undefined;

  constructor(name: string, machine: Machine, args: readonly string[], env: NodeJS.ProcessEnv) {
    this.name = name;
    this.address = machine.address;
    this.#machine = machine;
    this.#args = args;
    this.#env = env;
  }

  get url() {
    return `http://${this.address}:${this.httpPort}`;
  }

  /** Undefined once it has ended. */
  get pid() {
    return this.#running?.pid;
  }

  /** Its own, and its media processes'. */
  get pids() {
    const { pid } = this;
    if (pid === undefined) return [];
    try {
      return [pid, ...(readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").match(/\d+/g) ?? []).map(Number)];
    } catch {
      return [pid];
    }
  }

  /** All that it has printed, in every run. */
  get output() {
    return this.#runs.map(({ output }) => output).join("");
  }

  /** Resolves once it is ready. */
  async start() {
    if (this.#running) throw new Error(`${this.name} is running already`);
    const serve = [process.execPath, MAIN, "serve", "--host", this.address, ...this.#args];
    const [enter, ...args] = this.#machine.inside(["setpriv", "--pdeathsig=KILL", ...serve]);
    const program = (this.#running = new RunningProgram(this.name, pathOf(enter!), args, this.#env));
    this.#runs.push(program);
    void program.exited.then(() => (this.#running = undefined));
    const poll = setInterval(() => program.wake(), POLL_MS);
    await program
      .until("to be ready", async () => (await this.readiness()) === 200, START_PATIENCE_MS)
      .finally(() => clearInterval(poll));
  }

  /** The status of /readyz, or 0 if it does not answer. */
  async readiness(patienceMs = 1000) {
    try {
      const options = { signal: AbortSignal.timeout(patienceMs), headers: { connection: "close" } };
      const response = await fetch(`${this.url}/readyz`, options);
      await response.arrayBuffer();
      return response.status;
    } catch {
      return 0;
    }
  }

  /** SIGTERM. Gives the exit status, or "SIGKILL" if it would not stop. */
  async stop() {
    const program = this.#running;
    if (program === undefined) return undefined;
    process.kill(program.pid!, "SIGTERM");
    const insist = setTimeout(() => void this.kill(), DRAIN_PATIENCE_MS);
    return program.exited.finally(() => clearTimeout(insist));
  }

  /** kill -9, with its media processes. */
  async kill() {
    this.#signal("SIGKILL");
    await this.#running?.exited;
  }

  async restart(how: "stop" | "kill" = "stop") {
    await this[how]();
    await this.start();
  }

  /** With its media processes. Its kernel goes on, and so still takes connections and data. */
  pause() {
    this.#signal("SIGSTOP");
  }

  resume() {
    this.#signal("SIGCONT");
  }

  /** Replaces any earlier cut. With nobody named, it is cut off from everything. */
  cut(...peers: Peer[]) {
    this.#machine.cutFrom(peers.length > 0 ? peers : ["clients", "postgres", "nats"]);
  }

  reconnect() {
    this.#machine.cutFrom([]);
  }

  async close() {
    await this.kill();
    await this.#machine.close();
  }

  #signal(signal: NodeJS.Signals) {
    for (const pid of this.pids) {
      try {
        process.kill(pid, signal);
      } catch {
        // A media process ends by itself when its server does.
      }
    }
  }
}
