import { RRuleTemporal } from "rrule-temporal";
import { DAY, WEEKDAYS, dateOf, dayNumber, dayOf, startOfWeek, weekdayOf } from "./calendar.ts";
import type { Rule } from "./rule.ts";

const ALL_MONTHS = Array.from({ length: 12 }, (_, index) => index + 1);
const EVERY_DAY = WEEKDAYS.map((_, weekday) => ({ weekday, nth: 0 }));
/** What the library takes for a year, and for each value or day in it, in the steps of an `Allowance`. */
const STEPS_PER_YEAR = 2000;
const STEPS_PER_DATE = 50;
const STEPS_PER_NUMBERED_WEEK = 1000;

type DayParts = Pick<Rule, "byday" | "bymonthday" | "byyearday" | "byweekno" | "bymonth">;

/** The parts of a yearly rule that names the same days. What a rule leaves open comes from its start (§4.4). */
function yearlyParts(rule: Rule): DayParts {
  const { freq, byday, bymonthday, byyearday, byweekno } = rule;
  const first = dayOf(rule.start);
  // Numbered weekdays count within the month only where a yearly rule lists months.
  const bymonth = rule.bymonth ?? (freq === "monthly" ? ALL_MONTHS : undefined);
  const parts = { byday, bymonthday, byyearday, byweekno, bymonth };
  if ((byday ?? bymonthday ?? byyearday) !== undefined) {
    return bymonthday === undefined
      ? parts
      : { ...parts, bymonth: bymonth ?? (byday?.some(({ nth }) => nth !== 0) === true ? undefined : ALL_MONTHS) };
  }
  if (freq === "weekly" || byweekno !== undefined) return { ...parts, byday: [{ weekday: weekdayOf(first), nth: 0 }] };
  if (freq !== "monthly" && freq !== "yearly") return { ...parts, byday: EVERY_DAY };
  return { ...parts, bymonthday: [dateOf(first).day], bymonth: bymonth ?? [dateOf(first).month] };
}

function stamp(day: number): string {
  return new Date(day * DAY * 1000).toISOString().replace(/[-:]|\.000/g, "");
}

/** Years that agree in this have the same calendar, in the weeks that straddle their ends too. */
function shapeOf(year: number): string {
  const lengths = [-1, 0, 1].map((step) => dayNumber(year + step + 1, 1, 1) - dayNumber(year + step, 1, 1));
  return `${weekdayOf(dayNumber(year, 1, 1))} ${lengths.join()}`;
}

/** One year of each shape. The calendar repeats after 400. */
const MODEL_YEARS = new Map(Array.from({ length: 400 }, (_, index) => [shapeOf(2399 - index), 2399 - index]));

/**
 * The days that a rule's by... parts allow. The library expands them for a single year at a time, which costs the
 * same however old, dense or barren the rule is.
 */
export class Days {
  /** The work done so far. */
  steps = 0;
  readonly #parts: DayParts;
  readonly #wkst: number;
  /** Days from the first of January, by the shape of the year. */
  readonly #expanded = new Map<string, ReadonlySet<number>>();
  #current: { readonly first: number; readonly end: number; readonly offsets: ReadonlySet<number> } | undefined;

  constructor(rule: Rule) {
    this.#parts = yearlyParts(rule);
    this.#wkst = rule.wkst;
  }

  has(day: number): boolean {
    const { byday, bymonth, bymonthday, byyearday, byweekno } = this.#parts;
    if (
      (bymonth ?? bymonthday ?? byyearday ?? byweekno) === undefined &&
      byday?.every(({ nth }) => nth === 0) === true
    ) {
      return byday.some(({ weekday }) => weekday === weekdayOf(day));
    }
    if (this.#current === undefined || day < this.#current.first || day >= this.#current.end) {
      const year = this.yearOf(day);
      this.#current = { first: this.firstOf(year), end: this.firstOf(year + 1), offsets: this.#offsetsIn(year) };
    }
    return this.#current.offsets.has(day - this.#current.first);
  }

  /** Where weeks are numbered, a week belongs whole to the year that has four of its days. */
  yearOf(day: number): number {
    return dateOf(this.#parts.byweekno === undefined ? day : startOfWeek(day, this.#wkst) + 3).year;
  }

  firstOf(year: number): number {
    return this.#parts.byweekno === undefined ? dayNumber(year, 1, 1) : startOfWeek(dayNumber(year, 1, 4), this.#wkst);
  }

  #offsetsIn(year: number): ReadonlySet<number> {
    const shape = shapeOf(year);
    const offsets = this.#expanded.get(shape) ?? this.#expand(MODEL_YEARS.get(shape) ?? year);
    this.#expanded.set(shape, offsets);
    return offsets;
  }

  #expand(year: number): ReadonlySet<number> {
    const first = this.firstOf(year);
    const byday = this.#parts.byday?.map(({ weekday, nth }) => `${nth === 0 ? "" : nth}${WEEKDAYS[weekday] ?? ""}`);
    const lists = Object.entries({ ...this.#parts, byday }).filter(([, values]) => values !== undefined);
    const rule = [
      `FREQ=YEARLY;UNTIL=${stamp(this.firstOf(year + 1) - 1)};WKST=${WEEKDAYS[this.#wkst] ?? "MO"}`,
      ...lists.map(([name, values]) => `${name.toUpperCase()}=${String(values)}`),
    ];
    const dates = new RRuleTemporal({ rruleString: `DTSTART:${stamp(first)}\nRRULE:${rule.join(";")}` }).all();
    this.steps += STEPS_PER_YEAR + STEPS_PER_DATE * (dates.length + lists.map(([, values]) => values).flat().length);
    this.steps += STEPS_PER_NUMBERED_WEEK * (this.#parts.byweekno?.length ?? 0);
    return new Set(dates.map((date) => dayOf(date.epochMilliseconds / 1000) - first));
  }
}
