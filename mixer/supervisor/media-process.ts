import { type ChildProcess, fork } from "node:child_process";
import { createRequire } from "node:module";
import type { Command, ProcessOptions, Reply, StreamNotice, Upstream } from "../process/protocol.ts";

const PING_INTERVAL_MS = 1000;
/** Intervals are counted and not timed, so that a stall in this process does not condemn a healthy child. */
const MAX_UNANSWERED_PINGS = 10;
/** The heap is small, and waking threads to help collect it costs more than they save. */
const V8_FLAGS = ["--single-threaded-gc"];

export interface ProcessEvents {
  notice(stream: number, notice: StreamNotice): void;
  /** It ended without being asked to. */
  died(cause: string): void;
}

/** One child process, and the ordered channel to it. */
export class MediaProcess {
  readonly #child: ChildProcess;
  readonly #waiting: ((reply: Reply | undefined) => void)[] = [];
  readonly #watchdog: NodeJS.Timeout;
  readonly #ended: Promise<void>;
  #state: "running" | "stopping" | "ended" = "running";
  #unansweredPings = 0;

  constructor(options: ProcessOptions, events: ProcessEvents) {
    const entry = createRequire(import.meta.url).resolve("#media-process");
    // The parent's flags, such as a loader or an inspector port, are not meant for it.
    this.#child = fork(entry, [JSON.stringify(options)], {
      execArgv: V8_FLAGS,
      stdio: ["ignore", "ignore", "inherit", "ipc"],
    });
    this.#child.on("message", (message: Upstream) => {
      this.#unansweredPings = 0;
      if ("reply" in message) this.#waiting.shift()?.(message.reply);
      else events.notice(message.stream, message.notice);
    });
    this.#watchdog = setInterval(() => {
      if (++this.#unansweredPings > MAX_UNANSWERED_PINGS) this.#child.kill("SIGKILL");
      else void this.request({ type: "ping" });
    }, PING_INTERVAL_MS).unref();
    this.#ended = new Promise<string>((resolve) => {
      this.#child.on("exit", (code, signal) => resolve(signal ?? `exit status ${code}`));
      this.#child.on("error", (error) => resolve(error.message));
    }).then((cause) => {
      const asked = this.#state === "stopping";
      this.#state = "ended";
      clearInterval(this.#watchdog);
      if (!asked) events.died(cause);
      for (const resolve of this.#waiting.splice(0)) resolve(undefined);
    });
  }

  get pid(): number | undefined {
    return this.#child.pid;
  }

  /** Undefined if the process ended before it replied. */
  request(command: Command): Promise<Reply | undefined> {
    if (this.#state === "ended") return Promise.resolve(undefined);
    return new Promise((resolve) => {
      this.#waiting.push(resolve);
      // A failed write is followed by the exit, which settles the request.
      if (this.#child.connected) this.#child.send(command, () => undefined);
    });
  }

  /** Lets it finish what it has been asked, then ends it. */
  async stop(): Promise<void> {
    if (this.#state === "running") this.#state = "stopping";
    await this.request({ type: "ping" });
    if (this.#child.connected) this.#child.disconnect();
    await this.#ended;
  }
}
