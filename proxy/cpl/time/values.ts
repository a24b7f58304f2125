// The DATE-TIME and DURATION values of RFC 2445 §4.3.
import type { Tag } from "../tag.ts";
import { DAY, dateOf, dayNumber } from "./calendar.ts";

export interface DateTime {
  readonly wall: number;
  readonly utc: boolean;
}

/** Days follow the wall clock, while hours, minutes and seconds are exact (RFC 5545 §3.3.6). */
export interface Duration {
  readonly days: number;
  readonly seconds: number;
}

const DATE_TIME = /^(\d{4})(\d\d)(\d\d)T([01]\d|2[0-3])([0-5]\d)([0-5]\d|60)(Z?)$/;
const DURATION = /^\+?P(?:(\d+)W)?(?:(\d+)D)?(?:T(?=\d)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?)?$/;
/** Longer than all the years that a DATE-TIME can name, and short enough to add to one. */
const FOREVER: Duration = { days: 4_000_000, seconds: 0 };

export function parseDateTime(text: string): DateTime | undefined {
  const match = DATE_TIME.exec(text.trim().toUpperCase());
  if (match === null) return undefined;
  const [year = 0, month = 0, day = 0, hour = 0, minute = 0, second = 0] = match.slice(1, 7).map(Number);
  const number = dayNumber(year, month, day);
  if (year === 0 || dateOf(number).month !== month) return undefined;
  return { wall: number * DAY + hour * 3600 + minute * 60 + Math.min(second, 59), utc: match[7] === "Z" };
}

export function readDateTime(tag: Tag, name: string): DateTime {
  const value = parseDateTime(tag.required(name));
  if (value === undefined) throw tag.invalid(name, "a date and time such as 20260105T090000");
  return value;
}

export function secondsOf({ days, seconds }: Duration): number {
  return days * DAY + seconds;
}

export function readDuration(tag: Tag): Duration {
  const parts: (string | undefined)[] = DURATION.exec(tag.required("duration").trim().toUpperCase())?.slice(1) ?? [];
  const [weeks = 0, days = 0, hours = 0, minutes = 0, seconds = 0] = parts.map((part) => Number(part ?? 0));
  const duration = { days: weeks * 7 + days, seconds: hours * 3600 + minutes * 60 + seconds };
  if (secondsOf(duration) === 0) throw tag.invalid("duration", "a positive duration such as PT8H or P1D");
  return secondsOf(duration) > secondsOf(FOREVER) ? FOREVER : duration;
}
