import { Alarm } from "./timers.ts";

const REST_MS = 80;

/** Does the first thing at once, and of a burst that follows only the latest, after each short rest. */
export class Pace {
  readonly #rest = new Alarm();
  #isResting = false;
  #due: (() => void) | undefined;

  run(action: () => void): void {
    if (this.#isResting) return void (this.#due = action);
    action();
    this.#isResting = true;
    this.#rest.set(REST_MS, () => {
      const due = this.#due;
      this.clear();
      if (due !== undefined) this.run(due);
    });
  }

  clear(): void {
    this.#rest.clear();
    this.#isResting = false;
    this.#due = undefined;
  }
}
