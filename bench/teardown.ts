type Step = () => unknown;

/** What a trial has started, to be undone in reverse however the trial ends. */
export class Teardown {
  readonly #steps: Step[] = [];
  #finished: Promise<void> = Promise.resolve();

  add(step: Step): void {
    this.#steps.push(step);
  }

  /** A second call, as from a signal, waits for the first. */
  run(): Promise<void> {
    return (this.#finished = this.#finished.then(async () => {
      for (let step = this.#steps.pop(); step !== undefined; step = this.#steps.pop()) await step();
    }));
  }
}
