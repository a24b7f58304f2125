import type { Condition, Variable } from "../switch.ts";
import { quoted, type Tag } from "../tag.ts";
import type { Allowance } from "./allowance.ts";
import { DAY } from "./calendar.ts";
import { isSubDaily } from "./occurrences.ts";
import { Recurrence } from "./recurrence.ts";
import { BY_PARTS, readRule } from "./rule.ts";
import { parseDateTime, readDateTime, readDuration, secondsOf, type DateTime, type Duration } from "./values.ts";
import { Zone } from "./zone.ts";

/** A call looks back this far, at most, for the beginning of a recurring period. */
const MAX_RECURRING_DAYS = 366;

/** The first period of a `time` output. */
interface Period {
  readonly zone: Zone;
  /** On that zone's wall clock. */
  readonly start: number;
  readonly duration: Duration;
}

function zoneOf(tag: Tag): Zone {
  const tzid = tag.optional("tzid");
  if (tzid === undefined && tag.optional("tzurl") !== undefined) {
    throw tag.fault("needs a tzid such as Asia/Seoul, because this server does not fetch a tzurl");
  }
  const zone = tzid === undefined ? Zone.ofServer() : Zone.named(tzid.trim());
  if (zone === undefined) throw tag.invalid("tzid", "a known time zone such as Asia/Seoul");
  return zone;
}

function instantOf({ wall, utc }: DateTime, local: Zone): number {
  return utc ? wall : local.instantOf(wall);
}

function periodOf(tag: Tag, local: Zone): Period {
  const start = readDateTime(tag, "dtstart");
  const zone = start.utc ? Zone.utc : local;
  const [form] = tag.exactlyOne("dtend", "duration");
  if (form === "duration") return { zone, start: start.wall, duration: readDuration(tag) };
  // Every period lasts exactly as long as the first (RFC 5545 §3.8.5.3).
  const seconds = instantOf(readDateTime(tag, "dtend"), local) - instantOf(start, local);
  if (seconds <= 0) throw tag.fault("dtend must be later than dtstart");
  return { zone, start: start.wall, duration: { days: 0, seconds } };
}

function covers({ zone, duration }: Period, beginning: number, now: number): boolean {
  return zone.instantOf(beginning) <= now && now < zone.instantOf(beginning + duration.days * DAY) + duration.seconds;
}

/** The last wall-clock reading at which a period may begin. */
function lastBeginning(tag: Tag, zone: Zone, recurrence: Recurrence, allowance: Allowance): number {
  const count = tag.positiveInteger("count");
  const text = tag.optional("until")?.trim();
  if (count !== undefined) {
    if (text !== undefined) throw tag.fault("may not have both until and count");
    const last = recurrence.nth(count, allowance);
    if (!last.ok) throw tag.fault(last.cause);
    return last.value;
  }
  if (text === undefined) return Infinity;
  const until = parseDateTime(/^\d{8}$/.test(text) ? `${text}T235959` : text);
  if (until === undefined) throw tag.invalid("until", "a date such as 20261231 or a time such as 20261231T150000Z");
  return until.utc ? until.wall + zone.offsetAt(until.wall) : until.wall;
}

function recurring(tag: Tag, period: Period, allowance: Allowance): (now: number) => boolean {
  const { zone, start } = period;
  const length = secondsOf(period.duration);
  const rule = readRule(tag, start);
  if (length > MAX_RECURRING_DAYS * DAY)
    throw tag.fault(`may recur only if it lasts at most ${MAX_RECURRING_DAYS} days`);
  const recurrence = new Recurrence(rule);
  const last = Math.max(start, lastBeginning(tag, zone, recurrence, allowance));
  const gap = recurrence.shortestGap(last, allowance);
  if (!gap.ok) throw tag.fault(gap.cause);
  // A dtend on the far side of a clock change must not make periods that touch count as overlapping.
  const change =
    tag.optional("dtend") === undefined
      ? 0
      : zone.offsetAt(zone.instantOf(start) + length) - zone.offsetAt(zone.instantOf(start));
  if (length + change > gap.value)
    throw tag.fault(`lasts ${length} s but recurs after ${gap.value} s; periods may not overlap`);

  if (isSubDaily(rule)) {
    // These go by the wall clock alone, so they keep recurring through an hour that comes twice.
    return (now) => {
      const wall = now + zone.offsetAt(now);
      return recurrence.lastBetween(wall - length + 1, Math.min(wall, last)) !== undefined;
    };
  }
  // Just after the clocks change, the period under way may have begun by either offset.
  return (now) =>
    [...new Set([zone.offsetAt(now), zone.offsetAt(now - DAY)])].some((offset) => {
      const beginning = recurrence.lastBetween(now + offset - length - DAY, Math.min(now + offset, last));
      return beginning !== undefined && covers(period, beginning, now);
    });
}

function conditionOf(tag: Tag, zone: Zone, allowance: Allowance): Condition<number> {
  tag.allow("dtstart", "dtend", "duration", "freq", "interval", "until", "count", "wkst", "bysetpos", ...BY_PARTS);
  const period = periodOf(tag, zone);
  const from = quoted(tag.required("dtstart"));
  const freq = tag.optional("freq")?.trim().toLowerCase();
  // Without freq, the other parameters of a recurrence are ignored (§4.4).
  if (freq === undefined)
    return { label: `within the period from ${from}`, holds: (now) => covers(period, period.start, now) };
  return { label: `within the ${freq} period that first began ${from}`, holds: recurring(tag, period, allowance) };
}

/** The time of the call, in whole seconds since 1970. */
export function timeVariable(tag: Tag, allowance: Allowance): Variable<number> {
  tag.allow("tzid", "tzurl");
  const zone = zoneOf(tag);
  return {
    name: "the time",
    output: "time",
    of: ({ now }) => Math.floor(now / 1000),
    show: (now) => {
      const reading = new Date((now + zone.offsetAt(now)) * 1000).toUTCString();
      return reading.replace("GMT", `in ${zone.id}`);
    },
    condition: (output) => conditionOf(output, zone, allowance),
  };
}
