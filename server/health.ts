// Whether the server should be sent work.
import { doneWithin } from "./deadline.ts";
import type { Log } from "./log.ts";
import type { Writes } from "./store/index.ts";

export type Phase = "starting" | "serving" | "stopping";

interface Watched {
  readonly writes: Writes;
  trouble(): string | undefined;
}

/** A commit speaks for the database this long, which also bounds the writes that anyone can cause by asking. */
const FRESH_FOR = 1000;
const PATIENCE = 2000;

export class Health {
  phase: Phase = "starting";
  readonly #log: Log;
  #watched: Watched | undefined;
  #failing = false;
  #heardAt = -Infinity;
  #probe: Promise<boolean> | undefined;

  constructor(log: Log) {
    this.#log = log;
  }

  /** Logs when writes begin to fail and when they work again, not once for each. */
  watch(watched: Watched): void {
    const log = this.#log;
    this.#watched = watched;
    watched.writes.observe((outcome) => {
      if (outcome.committed && this.#failing) log("info", "The database takes writes again");
      // A timer may fire, and write, after the store has closed.
      if (!outcome.committed && !this.#failing && this.phase !== "stopping") {
        log("error", "The database refused a write; changes get 503 until it recovers", { err: outcome.cause });
      }
      this.#failing = !outcome.committed;
      this.#heardAt = performance.now();
    });
  }

  /** Anyone may read the answer, so the database's own words are left to the log. */
  async whyNotReady(): Promise<string | undefined> {
    const answers = this.phase !== "serving" || (await this.#databaseAnswers());
    if (this.phase !== "serving") return `The server is ${this.phase}.`;
    if (!answers) return "The database does not answer.";
    return this.#failing ? "The database refuses writes." : this.#watched?.trouble();
  }

  #databaseAnswers(): boolean | Promise<boolean> {
    if (this.#watched === undefined || performance.now() - this.#heardAt < FRESH_FOR) return true;
    if (this.#probe === undefined) {
      const ended = (): void => void (this.#probe = undefined);
      this.#probe = doneWithin(PATIENCE, this.#watched.writes.probe().then(ended, ended));
    }
    return this.#probe;
  }
}
