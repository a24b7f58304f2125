import { spawn, type ChildProcessWithoutNullStreams } from "node:child_process";
import { EventEmitter } from "node:events";
import { createInterface } from "node:readline";
import { stripVTControlCharacters } from "node:util";

const PATIENCE_MS = 15_000;
const GRACE_MS = 5000;

type Outcome<T> = T | undefined | null | false;

/** A child process whose output can be waited on. A wait that fails shows what the program last said. */
export class RunningProgram {
  /** The exit status, or the signal that ended it. */
  readonly exited: Promise<number | NodeJS.Signals>;
  readonly #name: string;
  readonly #child: ChildProcessWithoutNullStreams;
  readonly #activity = new EventEmitter().setMaxListeners(0);
  #output = "";
  #hasExited = false;

  constructor(name: string, command: string, args: readonly string[], env: NodeJS.ProcessEnv) {
    this.#name = name;
    const child = (this.#child = spawn(command, args, { env }));
    const record = (text: string) => {
      this.#output += stripVTControlCharacters(text);
      this.wake();
    };
    child.stdout.setEncoding("utf8").on("data", record);
    child.stderr.setEncoding("utf8").on("data", record);
    child.stdin.on("error", (error) => record(`\n${error.message}\n`));

    const abandon = () => child.kill("SIGKILL");
    process.once("exit", abandon);
    this.exited = new Promise((resolve) => {
      const finish = (status: number | NodeJS.Signals) => {
        this.#hasExited = true;
        process.off("exit", abandon);
        this.wake();
        resolve(status);
      };
      child.once("exit", (code, signal) => finish(signal ?? code ?? 1));
      child.once("error", (error) => {
        record(error.message);
        finish(1);
      });
    });
  }

  get pid(): number | undefined {
    return this.#child.pid;
  }

  /** Standard output and standard error so far. */
  get output(): string {
    return this.#output;
  }

  type(line: string): void {
    this.#child.stdin.write(`${line}\n`);
  }

  /** Calls back for every line from now on that matches. */
  onLine(pattern: RegExp, react: () => void): void {
    createInterface({ input: this.#child.stdout }).on("line", (line) => {
      if (pattern.test(line)) react();
    });
  }

  /** Makes every wait look again, after an event that came some other way than by output. */
  wake(): void {
    this.#activity.emit("activity");
  }

  /** Looks now and after every event until `look` finds something. `what` completes "waited in vain". */
  async until<T>(
    what: string | (() => string),
    look: () => Outcome<T> | Promise<Outcome<T>>,
    patienceMs = PATIENCE_MS,
  ): Promise<T> {
    let isLate = false;
    let next = () => {};
    const proceed = () => next();
    const deadline = setTimeout(() => {
      isLate = true;
      next();
    }, patienceMs);
    this.#activity.on("activity", proceed);
    try {
      for (;;) {
        const activity = new Promise<void>((resolve) => (next = resolve));
        const found = await look();
        if (found !== undefined && found !== null && found !== false) return found;
        if (this.#hasExited || isLate) {
          const how = this.#hasExited ? "exited while waiting" : "waited in vain";
          throw this.error(`${how} ${typeof what === "string" ? what : what()}`);
        }
        await activity;
      }
    } finally {
      clearTimeout(deadline);
      this.#activity.off("activity", proceed);
    }
  }

  error(message: string): Error {
    return new Error(`${this.#name} ${message}. Its last output:\n${this.#output.slice(-3000)}`);
  }

  stop(signal: NodeJS.Signals = "SIGTERM"): Promise<number | NodeJS.Signals> {
    this.#child.kill(signal);
    return this.ended();
  }

  /** Waits for a program that has been told to end, and kills it if it has not in a few seconds. */
  async ended(): Promise<number | NodeJS.Signals> {
    const insist = setTimeout(() => this.#child.kill("SIGKILL"), GRACE_MS);
    const status = await this.exited;
    clearTimeout(insist);
    return status;
  }
}
