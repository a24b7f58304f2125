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
  #timeout: NodeJS.Timeout;

  constructor(delay: number, run: (action: () => void) => void, action: () => void) {
    this.#timeout = this.#wait(Math.max(delay, 0), run, action);
  }

  /** `setTimeout` cannot wait 25 days, so a longer delay is taken in stages. */
  #wait(delay: number, run: (action: () => void) => void, action: () => void): NodeJS.Timeout {
    if (delay <= LONGEST_TIMEOUT) return setTimeout(run, delay, action).unref();
    const proceed = (): void => void (this.#timeout = this.#wait(delay - LONGEST_TIMEOUT, run, action));
    return setTimeout(proceed, LONGEST_TIMEOUT).unref();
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
    after: (delay, action) => new SystemTimer(delay, run, action),
  };
}
