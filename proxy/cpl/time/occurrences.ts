import { DAY, dateOf, dayNumber, dayOf, modulo, startOfWeek } from "./calendar.ts";
import type { Days } from "./days.ts";
import type { Frequency, Rule } from "./rule.ts";

const NONE: readonly number[] = [];
const UNITS: Partial<Record<Frequency, number>> = { secondly: 1, minutely: 60, hourly: 3600 };

/** One week, month or year of a rule. */
interface Period {
  /** One more than that of the period before. */
  readonly index: number;
  readonly first: number;
  readonly end: number;
}

export function isSubDaily({ freq }: Rule): boolean {
  return UNITS[freq] !== undefined;
}

/** The indexes that bysetpos picks in a set of this size, in order. */
function picked(positions: readonly number[], size: number): number[] {
  const indexes = positions.map((position) => (position > 0 ? position - 1 : size + position));
  return [...new Set(indexes)].filter((index) => index >= 0 && index < size).sort((a, b) => a - b);
}

/** Seconds into each second, minute, hour or day: the parts finer than that unit multiply the occurrences. */
function offsetsWithin(unit: number, rule: Rule): number[] {
  const time = modulo(rule.start, DAY);
  const hours = unit > 3600 ? (rule.byhour ?? [Math.floor(time / 3600)]) : [0];
  const minutes = unit > 60 ? (rule.byminute ?? [Math.floor(time / 60) % 60]) : [0];
  const seconds = unit > 1 ? (rule.bysecond ?? [time % 60]) : [0];
  const offsets: number[] = [];
  for (const hour of hours)
    for (const minute of minutes) for (const second of seconds) offsets.push(hour * 3600 + minute * 60 + second);
  return offsets;
}

/**
 * A rule's occurrences on any one day, found without walking there from its start (Appendix A).
 * What it remembers can be large, so each lives for one question.
 */
export class Occurrences {
  /** The work done so far. */
  steps = 0;
  readonly #rule: Rule;
  readonly #days: Days;
  readonly #unit: number;
  readonly #offsets: readonly number[];
  readonly #firstIndex: number;
  /** A day's times depend only on where the interval stands at midnight, and all phases together fill one day. */
  readonly #byPhase = new Map<number, readonly number[]>();
  #period: Period | undefined;
  /** What bysetpos leaves of that period, by day. */
  #positions: ReadonlyMap<number, readonly number[]> | undefined;

  constructor(rule: Rule, days: Days) {
    this.#rule = rule;
    this.#days = days;
    this.#unit = UNITS[rule.freq] ?? DAY;
    const offsets = offsetsWithin(this.#unit, rule);
    const { bysetpos } = rule;
    this.#offsets =
      bysetpos === undefined || this.#spansDays
        ? offsets
        : picked(bysetpos, offsets.length).map((index) => offsets[index] ?? 0);
    this.#firstIndex = this.#periodOf(dayOf(rule.start)).index;
    this.steps += offsets.length;
  }

  get #spansDays(): boolean {
    return this.#unit === DAY && this.#rule.freq !== "daily";
  }

  /** Seconds after midnight, in order. The rule's start and end are not applied. */
  on(day: number): readonly number[] {
    this.steps++;
    if (!this.#spansDays) return this.#days.has(day) ? this.#timesOn(day) : NONE;
    if (this.#period === undefined || day < this.#period.first || day >= this.#period.end) {
      this.#period = this.#periodOf(day);
      this.#positions = undefined;
    }
    const { interval, bysetpos } = this.#rule;
    if ((this.#period.index - this.#firstIndex) % interval !== 0 || !this.#days.has(day)) return NONE;
    if (bysetpos === undefined) return this.#offsets;
    this.#positions ??= this.#positionsIn(this.#period, bysetpos);
    return this.#positions.get(day) ?? NONE;
  }

  #periodOf(day: number): Period {
    if (this.#rule.freq === "yearly") {
      const year = this.#days.yearOf(day);
      return { index: year, first: this.#days.firstOf(year), end: this.#days.firstOf(year + 1) };
    }
    if (this.#rule.freq === "monthly") {
      const { year, month } = dateOf(day);
      return { index: year * 12 + month, first: dayNumber(year, month, 1), end: dayNumber(year, month + 1, 1) };
    }
    const first = startOfWeek(day, this.#rule.wkst);
    return { index: Math.floor(first / 7), first, end: first + 7 };
  }

  #positionsIn({ first, end }: Period, bysetpos: readonly number[]): Map<number, number[]> {
    const days: number[] = [];
    for (let day = first; day < end; day++) if (this.#days.has(day)) days.push(day);
    const perDay = this.#offsets.length;
    const positions = new Map<number, number[]>();
    for (const index of picked(bysetpos, days.length * perDay)) {
      const day = days[Math.floor(index / perDay)] ?? first;
      const times = positions.get(day) ?? [];
      times.push(this.#offsets[index % perDay] ?? 0);
      positions.set(day, times);
    }
    this.steps += end - first + bysetpos.length;
    return positions;
  }

  #timesOn(day: number): readonly number[] {
    const { start, interval } = this.#rule;
    const unit = this.#unit;
    const phase = modulo(Math.floor(start / unit) - (day * DAY) / unit, interval);
    if (phase * unit >= DAY) return NONE;
    const known = this.#byPhase.get(phase);
    if (known !== undefined) return known;
    const times: number[] = [];
    for (let time = phase * unit; time < DAY; time += interval * unit) {
      if (this.#allows(time)) for (const offset of this.#offsets) times.push(time + offset);
    }
    this.steps += Math.max(times.length, Math.ceil(DAY / unit / interval));
    this.#byPhase.set(phase, times);
    return times;
  }

  /** The parts as coarse as the unit, or coarser, limit the occurrences. */
  #allows(time: number): boolean {
    const { byhour, byminute, bysecond } = this.#rule;
    if (this.#unit <= 3600 && byhour?.includes(Math.floor(time / 3600)) === false) return false;
    if (this.#unit <= 60 && byminute?.includes(Math.floor(time / 60) % 60) === false) return false;
    return this.#unit > 1 || bysecond?.includes(time % 60) !== false;
  }
}
