import { setImmediate as nextTurn } from "node:timers/promises";
import type { Clock } from "../../../sip/index.ts";

export const seconds = (count: number) => 1000 * count;
export const minutes = (count: number) => 60_000 * count;

/** Time that moves only when a test says so. Promises settle between one timer and the next. */
export class VirtualClock implements Clock {
  #now = Date.UTC(2030, 0, 1);
  /** The soonest last. */
  #timers: { at: number; action: () => void }[] = [];

  get pending() {
    return this.#timers.length;
  }

  now() {
    return this.#now;
  }

  after(delay: number, action: () => void) {
    const timer = { at: this.#now + Math.max(0, delay), action };
    this.#timers.splice(this.#timers.findLastIndex(({ at }) => at > timer.at) + 1, 0, timer);
    return {
      cancel: () => {
        const index = this.#timers.indexOf(timer);
        if (index >= 0) this.#timers.splice(index, 1);
      },
    };
  }

  async advance(duration: number) {
    const end = this.#now + duration;
    while (await this.#step(end));
    this.#now = end;
  }

  /** Runs until the condition gives something, and returns that. */
  async until<T>(condition: () => T | undefined | false, limit = minutes(5)): Promise<T> {
    const end = this.#now + limit;
    for (;;) {
      await nextTurn();
      const value = condition();
      if (value !== undefined && value !== false) return value;
      if (!(await this.#step(end))) throw new Error(`Nothing made this true in time: ${condition.toString()}`);
    }
  }

  async #step(end: number) {
    await nextTurn();
    const timer = this.#timers.at(-1);
    if (timer === undefined || timer.at > end) return false;
    this.#timers.pop();
    this.#now = timer.at;
    timer.action();
    return true;
  }
}

/** A view of a clock whose timers can all be stopped, as a process's are when it is killed. */
export function mortalClock(clock: Clock) {
  const timers = new Set<{ cancel(): void }>();
  let dead = false;
  return {
    now: () => clock.now(),
    after(delay: number, action: () => void) {
      if (dead) return { cancel() {} };
      const timer = clock.after(delay, () => timers.delete(timer) && action());
      timers.add(timer);
      return {
        cancel() {
          timers.delete(timer);
          timer.cancel();
        },
      };
    },
    get pending() {
      return timers.size;
    },
    kill() {
      dead = true;
      for (const timer of timers) timer.cancel();
      timers.clear();
    },
  };
}
