export interface Timer {
  cancel(): void;
}

/** Time as protocol code sees it, in milliseconds. `now` counts from the Unix epoch, so that it can be stored. */
export interface Clock {
  now(): number;
  after(delay: number, action: () => void): Timer;
}

const LONGEST_TIMEOUT = 2 ** 31 - 1;

class SystemTimer implements Timer {
  readonly #timeout: NodeJS.Timeout;

  constructor(timeout: NodeJS.Timeout) {
    this.#timeout = timeout;
  }

  cancel(): void {
    clearTimeout(this.#timeout);
  }
}

/** Real time. Its timers do not keep the process alive, and an action that throws is reported to `onFault`. */
export function systemClock(onFault: (error: unknown) => void): Clock {
  function run(action: () => void): void {
    try {
      action();
    } catch (error) {
      onFault(error);
    }
  }
  return {
    now: Date.now,
    after: (delay, action) =>
      new SystemTimer(setTimeout(run, Math.min(Math.max(delay, 0), LONGEST_TIMEOUT), action).unref()),
  };
}
