import { failure, success, type Result } from "../../../sip/index.ts";
import type { Allowance } from "./allowance.ts";
import { DAY, dayNumber, dayOf } from "./calendar.ts";
import { Days } from "./days.ts";
import { Occurrences } from "./occurrences.ts";
import type { Rule } from "./rule.ts";

/** A count that has not run out by this day never does. */
const HORIZON = dayNumber(2200, 1, 1);
/** Long enough to see a yearly rule twice. */
const DAYS_CHECKED = 800;
const TOO_COSTLY = "makes this script's recurrences too costly to evaluate; use fewer or simpler rules";

function shortestGap(times: readonly number[]): number {
  let shortest = Infinity;
  let previous = -Infinity;
  for (const time of times) {
    shortest = Math.min(shortest, time - previous);
    previous = time;
  }
  return shortest;
}

/** When the periods of a rule begin, on the wall clock. */
export class Recurrence {
  readonly #rule: Rule;
  readonly #days: Days;

  constructor(rule: Rule) {
    this.#rule = rule;
    this.#days = new Days(rule);
  }

  /** The last beginning from `earliest` to `latest`. The rule's start is always the first (§4.4). */
  lastBetween(earliest: number, latest: number): number | undefined {
    const { start } = this.#rule;
    const from = Math.max(earliest, start);
    if (latest < from) return undefined;
    const occurrences = new Occurrences(this.#rule, this.#days);
    for (let day = dayOf(latest); day >= dayOf(from); day--) {
      const time = occurrences.on(day).findLast((each) => day * DAY + each <= latest);
      if (time !== undefined && day * DAY + time >= from) return day * DAY + time;
    }
    return from === start ? start : undefined;
  }

  /** The shortest time between two beginnings, judged by the rule's first years. */
  shortestGap(last: number, allowance: Allowance): Result<number> {
    const first = dayOf(this.#rule.start);
    const measured = new Set<readonly number[]>();
    let shortest = Infinity;
    let previous = -Infinity;
    const affordable = this.#walk(first + DAYS_CHECKED, allowance, (day, all) => {
      const midnight = day * DAY;
      const whole = day > first && day < dayOf(last);
      if (day > dayOf(last)) return true;
      const times = whole ? all : all.filter((time) => midnight + time >= this.#rule.start && midnight + time <= last);
      const [earliest] = times;
      if (earliest === undefined) return true;
      shortest = Math.min(
        shortest,
        midnight + earliest - previous,
        measured.has(times) ? Infinity : shortestGap(times),
      );
      measured.add(times);
      previous = midnight + (times.at(-1) ?? earliest);
      return true;
    });
    return affordable ? success(shortest) : failure(TOO_COSTLY);
  }

  /** When the nth period begins, so that a count can serve as an `until` (§4.4.1). */
  nth(count: number, allowance: Allowance): Result<number> {
    const { start } = this.#rule;
    if (count === 1) return success(start);
    let left = count - 1;
    let found = Infinity;
    const affordable = this.#walk(HORIZON, allowance, (day, all) => {
      const times = day === dayOf(start) ? all.filter((time) => day * DAY + time > start) : all;
      if (left <= times.length) found = day * DAY + (times[left - 1] ?? 0);
      left -= times.length;
      return left > 0;
    });
    return affordable ? success(found) : failure(TOO_COSTLY);
  }

  /** Visits each day from the start while `visit` says to go on. False if the allowance ran out. */
  #walk(end: number, allowance: Allowance, visit: (day: number, times: readonly number[]) => boolean): boolean {
    let paid = this.#days.steps;
    const occurrences = new Occurrences(this.#rule, this.#days);
    for (let day = dayOf(this.#rule.start); day < end; day++) {
      const times = occurrences.on(day);
      const steps = occurrences.steps + this.#days.steps;
      if (!allowance.spend(steps - paid)) return false;
      paid = steps;
      if (!visit(day, times)) break;
    }
    return true;
  }
}
