import { doneWithin } from "./deadline.ts";
import type { Log } from "./log.ts";

interface Step {
  readonly waitsFor: string;
  readonly patience: number;
  readonly run: () => unknown;
}

/** Undoes a start, last step first. A step that fails or overruns is logged, and holds up none of the rest. */
export class Teardown {
  readonly #steps: Step[] = [];
  readonly #log: Log;
  #done: Promise<void> | undefined;

  constructor(log: Log) {
    this.#log = log;
  }

  add(waitsFor: string, patience: number, run: () => unknown): void {
    this.#steps.push({ waitsFor, patience, run });
  }

  run(): Promise<void> {
    return (this.#done ??= this.#runSteps());
  }

  async #runSteps(): Promise<void> {
    for (const { waitsFor, patience, run } of this.#steps.toReversed()) {
      try {
        const inTime = await doneWithin(patience, Promise.resolve(run()));
        if (!inTime) this.#log("warn", "A step of stopping took too long, and was left", { waitsFor });
      } catch (err) {
        this.#log("warn", "A step of stopping failed", { waitsFor, err });
      }
    }
  }
}
