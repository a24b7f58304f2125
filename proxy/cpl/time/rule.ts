import type { Tag } from "../tag.ts";
import { WEEKDAYS } from "./calendar.ts";

const FREQUENCIES = ["secondly", "minutely", "hourly", "daily", "weekly", "monthly", "yearly"] as const;
export type Frequency = (typeof FREQUENCIES)[number];

export const BY_PARTS = ["bysecond", "byminute", "byhour", "byday", "bymonthday", "byyearday", "byweekno", "bymonth"];

export interface Weekday {
  /** Monday is 0. */
  readonly weekday: number;
  /** Which of them in the month or year, from the end if negative; 0 for all. */
  readonly nth: number;
}

/** A recurrence rule (§4.4) without its bounds. Lists are sorted and have no repeats. */
export interface Rule {
  /** On the wall clock. */
  readonly start: number;
  readonly freq: Frequency;
  readonly interval: number;
  readonly wkst: number;
  readonly bysecond: readonly number[] | undefined;
  readonly byminute: readonly number[] | undefined;
  readonly byhour: readonly number[] | undefined;
  readonly byday: readonly Weekday[] | undefined;
  readonly bymonthday: readonly number[] | undefined;
  readonly byyearday: readonly number[] | undefined;
  readonly byweekno: readonly number[] | undefined;
  readonly bymonth: readonly number[] | undefined;
  readonly bysetpos: readonly number[] | undefined;
}

/** A list that may count from the end has no 0. */
function numbersOf(tag: Tag, name: string, min: number, max: number): number[] | undefined {
  const items = tag.optional(name)?.split(",");
  if (items === undefined) return undefined;
  const numbers = items.map((item) => (/^[+-]?\d+$/.test(item.trim()) ? Number(item) : NaN));
  if (!numbers.every((number) => number >= min && number <= max && (min === 0 || number !== 0))) {
    throw tag.invalid(name, `a list of numbers from ${min < 0 ? `1 to ${max} or ${min} to -1` : `${min} to ${max}`}`);
  }
  return [...new Set(numbers)].sort((a, b) => a - b);
}

function weekdaysOf(tag: Tag, freq: Frequency): Weekday[] | undefined {
  const items = tag.optional("byday")?.split(",");
  if (items === undefined) return undefined;
  const days = new Map<number, Weekday>();
  for (const item of items) {
    const [, ordinal, name] = /^([+-]?\d\d?)?([A-Z]{2})$/.exec(item.trim().toUpperCase()) ?? [];
    const weekday = WEEKDAYS.findIndex((each) => each === name);
    const nth = Number(ordinal ?? 0);
    if (weekday < 0 || Math.abs(nth) > 53 || (ordinal !== undefined && nth === 0)) {
      throw tag.invalid("byday", "a list of days such as MO,TU or 1MO,-1FR");
    }
    if (nth !== 0 && ((freq !== "monthly" && freq !== "yearly") || tag.optional("byweekno") !== undefined)) {
      throw tag.fault("byday may be numbered only in a monthly rule, or a yearly one without byweekno");
    }
    days.set(nth * 7 + weekday, { weekday, nth });
  }
  return [...days].sort(([a], [b]) => a - b).map(([, day]) => day);
}

export function readRule(tag: Tag, start: number): Rule {
  const freq = tag.keyword("freq", FREQUENCIES);
  if (freq !== "yearly" && tag.optional("byweekno") !== undefined) throw tag.fault("byweekno needs a yearly rule");
  if (tag.optional("bysetpos") !== undefined && BY_PARTS.every((name) => tag.optional(name) === undefined)) {
    throw tag.fault("bysetpos needs another by... parameter to choose from");
  }
  return {
    start,
    freq,
    interval: tag.positiveInteger("interval") ?? 1,
    wkst: WEEKDAYS.indexOf(tag.optionalKeyword("wkst", WEEKDAYS) ?? "MO"),
    bysecond: numbersOf(tag, "bysecond", 0, 59),
    byminute: numbersOf(tag, "byminute", 0, 59),
    byhour: numbersOf(tag, "byhour", 0, 23),
    byday: weekdaysOf(tag, freq),
    bymonthday: numbersOf(tag, "bymonthday", -31, 31),
    byyearday: numbersOf(tag, "byyearday", -366, 366),
    byweekno: numbersOf(tag, "byweekno", -53, 53),
    bymonth: numbersOf(tag, "bymonth", 1, 12),
    bysetpos: numbersOf(tag, "bysetpos", -366, 366),
  };
}
