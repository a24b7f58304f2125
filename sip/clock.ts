import { TimerWheel } from "./timer-wheel.ts";

export interface Timer {
  cancel(): void;
}

/** Time as protocol code sees it, in milliseconds. `now` counts from the Unix epoch, so that it can be stored. */
export interface Clock {
  now(): number;
  after(delay: number, action: () => void): Timer;
}

/**
 * Real time. Its timers do not keep the process alive, and an action that throws is reported to `onFault`. A timer may
 * be late by under 1% of its delay, and a quarter of a second at most.
 */
export function systemClock(onFault: (error: unknown) => void): Clock {
  const wheel = new TimerWheel(onFault);
  return { now: Date.now, after: (delay, action) => wheel.after(delay, action) };
}

export function pause(clock: Clock, delay: number): Promise<void> {
  return new Promise((resolve) => clock.after(delay, resolve));
}
