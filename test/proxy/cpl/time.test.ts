import fc from "fast-check";
import { RRuleTemporal } from "rrule-temporal";
import { expect, onTestFinished, test, vi } from "vitest";
import { causeOf, incoming, scriptOf, trial } from "./trial.ts";

const NEW_YORK = 'tzid="America/New_York"';

function source(time: string, zone = 'tzid="UTC"'): string {
  return incoming(`<time-switch ${zone}><time ${time}><reject status="busy"/></time></time-switch>`);
}

/** Those of the instants that fall within the rule. */
async function within<T extends string | number>(time: string, instants: readonly T[], zone?: string): Promise<T[]> {
  const script = scriptOf(source(time, zone));
  const inside: T[] = [];
  for (const at of instants) if ((await trial(script, { at })).outcome.kind === "reject") inside.push(at);
  return inside;
}

test.each<[string, string, string[], string[], string?]>([
  [
    "a period includes its start but not its end",
    'dtstart="20260105T090000" dtend="20260105T170000"',
    ["2026-01-05T09:00Z", "2026-01-05T16:59:59.999Z"],
    ["2026-01-05T08:59:59Z", "2026-01-05T17:00Z"],
  ],
  [
    "without freq, the rest of a rule is ignored",
    'dtstart="20260105T090000" duration="P2W" byday="XX" count="0"',
    ["2026-01-18T12:00Z"],
    ["2026-01-19T09:00Z"],
  ],
  [
    "a single period may last for ever",
    'dtstart="20260105T090000" duration="P99999999999999D"',
    ["2999-01-01T00:00Z"],
    ["2025-01-01T00:00Z"],
  ],
  [
    "office hours follow summer time",
    'dtstart="20260105T090000" duration="PT8H" freq="Weekly" byday="mo,TU,WE,TH,FR"',
    ["2026-03-06T14:00Z", "2026-03-09T13:00Z"],
    ["2026-03-06T13:59Z", "2026-03-07T15:00Z", "2026-03-09T21:00Z"],
    NEW_YORK,
  ],
  [
    "a start in UTC recurs in UTC",
    'dtstart="20260105T090000Z" duration="PT1H" freq="daily"',
    ["2026-07-01T09:00Z"],
    ["2026-07-01T08:30Z"],
    NEW_YORK,
  ],
  [
    "a night that begins on Friday reaches into Saturday",
    'dtstart="20260102T220000" duration="PT9H" freq="weekly"',
    ["2026-01-10T06:59Z"],
    ["2026-01-09T06:00Z", "2026-01-10T07:00Z"],
  ],
  [
    "a start that the clocks skip comes an hour later",
    'dtstart="20260101T023000" duration="PT20M" freq="daily"',
    ["2026-03-08T07:30Z"],
    ["2026-03-08T06:30Z", "2026-03-08T07:10Z"],
    NEW_YORK,
  ],
  [
    "a start that comes twice counts once",
    'dtstart="20260101T013000" duration="PT1H" freq="daily"',
    ["2026-11-01T05:30Z", "2026-11-01T06:10Z"],
    ["2026-11-01T05:10Z", "2026-11-01T06:40Z"],
    NEW_YORK,
  ],
  [
    "an hourly rule goes on through the hour that comes twice",
    'dtstart="20260101T000000" duration="PT10M" freq="hourly"',
    ["2026-11-01T05:05Z", "2026-11-01T06:05Z"],
    ["2026-11-01T06:15Z"],
    NEW_YORK,
  ],
  [
    "a day lasts from midnight to midnight, even in 25 hours",
    'dtstart="20260104T000000" duration="P1D" freq="weekly"',
    ["2026-11-02T04:59Z"],
    ["2026-11-02T05:00Z", "2026-03-09T04:00Z"],
    NEW_YORK,
  ],
  [
    "until includes a period that begins at that instant",
    'dtstart="20260105T090000" duration="PT1H" freq="daily" until="20260107T140000Z"',
    ["2026-01-07T14:30Z"],
    ["2026-01-08T14:30Z"],
    NEW_YORK,
  ],
  [
    "until as a date includes that whole day",
    'dtstart="20260105T230000" duration="PT1H" freq="daily" until="20260107"',
    ["2026-01-08T04:30Z"],
    ["2026-01-09T04:30Z"],
    NEW_YORK,
  ],
  [
    "the start counts as the first period even off the rule's days",
    'dtstart="20260106T090000" duration="PT1H" freq="weekly" byday="MO" count="2"',
    ["2026-01-06T09:00Z", "2026-01-12T09:00Z"],
    ["2026-01-05T09:00Z", "2026-01-19T09:00Z"],
  ],
  [
    "a month without the 31st is passed over",
    'dtstart="20260131T090000" duration="PT1H" freq="monthly" count="2"',
    ["2026-03-31T09:00Z"],
    ["2026-02-28T09:00Z", "2026-05-31T09:00Z"],
  ],
  [
    "bysetpos finds the last working day",
    'dtstart="20260130T090000" duration="PT1H" freq="monthly" byday="MO,TU,WE,TH,FR" bysetpos="-1"',
    ["2026-05-29T09:00Z"],
    ["2026-05-28T09:00Z", "2026-05-31T09:00Z"],
  ],
  [
    "week 1 may begin in December",
    'dtstart="20240101T090000" duration="PT1H" freq="yearly" interval="2" byweekno="1" byday="MO"',
    ["2025-12-29T09:00Z"],
    ["2024-12-30T09:00Z", "2026-01-05T09:00Z"],
  ],
  [
    "week 53 may end in January",
    'dtstart="20210103T090000" duration="PT1H" freq="yearly" byweekno="53"',
    ["2027-01-03T09:00Z"],
    ["2026-01-04T09:00Z", "2027-01-02T09:00Z"],
  ],
  [
    "a secondly rule from 1970 keeps its beat",
    'dtstart="19700101T000000" duration="PT1S" freq="secondly" interval="7"',
    ["2026-01-01T00:00:00Z", "2026-01-01T00:00:07Z"],
    ["2026-01-01T00:00:01Z"],
  ],
  [
    "a count of two thousand million runs out on the second",
    'dtstart="19700101T000000" duration="PT1S" freq="secondly" count="2000000000"',
    ["2033-05-18T03:33:19Z"],
    ["2033-05-18T03:33:20Z"],
  ],
  [
    "a rule for the 30th of February has only its start",
    'dtstart="19700101T000000" duration="PT1S" freq="secondly" bymonth="2" bymonthday="30" count="5"',
    ["1970-01-01T00:00Z"],
    ["2026-03-02T00:00Z"],
  ],
  [
    "a rule whose interval never meets its seconds has only its start",
    'dtstart="19700101T000000" duration="P300D" freq="secondly" interval="2" bysecond="1"',
    ["1970-02-01T00:00Z"],
    ["2026-01-01T00:00:01Z"],
  ],
  [
    "an interval too long to come round has only its start",
    'dtstart="00010101T000000" duration="PT1H" freq="hourly" interval="99999999999999999999"',
    ["0001-01-01T00:00Z"],
    ["2026-01-01T00:00Z"],
  ],
])("%s", async (_, time, inside, outside, zone) => {
  expect(await within(time, [...inside, ...outside], zone)).toEqual(inside);
});

test("a floating time is in the server's zone", async () => {
  vi.stubEnv("TZ", "Asia/Seoul");
  onTestFinished(() => void vi.unstubAllEnvs());
  const time = 'dtstart="20260105T090000" duration="PT1H"';
  expect(await within(time, ["2026-01-05T00:30Z", "2026-01-05T09:30Z"], "")).toEqual(["2026-01-05T00:30Z"]);
});

test.each([
  ['dtstart="20260230T090000" duration="PT1H"', "dtstart must be a date and time"],
  ['dtstart="20260105T090000"', "exactly one of dtend, duration"],
  ['dtstart="20260105T090000" duration="PT0S"', "a positive duration"],
  ['dtstart="20260105T090000" duration="-PT1H"', "a positive duration"],
  ['dtstart="20260105T090000" dtend="20260105T090000"', "later than dtstart"],
  ['dtstart="20260105T090000" duration="PT25H" freq="daily"', "may not overlap"],
  ['dtstart="20260105T090000" duration="PT2H" freq="daily" byhour="9,10"', "may not overlap"],
  ['dtstart="20260105T090000" duration="P400D" freq="yearly" interval="2"', "at most 366 days"],
  ...[
    ['count="2" until="20270101"', "both until and count"],
    ['until="soon"', "until must be"],
    ['interval="0"', "interval must be"],
    ['byhour="24"', "from 0 to 23"],
    ['bymonthday="0"', "1 to 31 or -31 to -1"],
    ['byday="MON"', "a list of days"],
    ['byday="1MO"', "numbered only"],
    ['byweekno="1"', "yearly rule"],
    ['bysetpos="1"', "bysetpos needs"],
  ].map(([part = "", cause = ""]) => [`dtstart="20260105T090000" duration="PT1H" freq="daily" ${part}`, cause]),
])("a time with %s is refused", (time, cause) => {
  expect(causeOf(source(time))).toContain(cause);
});

test("a zone that the server does not know, or would have to fetch, is refused", () => {
  const time = 'dtstart="20260105T090000" duration="PT1H"';
  expect(causeOf(source(time, 'tzid="Mars/Olympus"'))).toContain("a known time zone");
  expect(causeOf(source(time, 'tzurl="http://zones.invalid/Seoul"'))).toContain("does not fetch");
});

test("a script has room for years of holidays, but not for any number of dense rules", () => {
  const script = (time: string, copies: number) =>
    incoming(`<time-switch>${`<time dtstart="20260105T000000" ${time}/>`.repeat(copies)}</time-switch>`);
  expect(causeOf(script('duration="P1D" freq="yearly"', 60))).toBeUndefined();
  expect(causeOf(script('duration="PT8H" freq="weekly" byday="MO,TU"', 200))).toBeUndefined();
  expect(causeOf(script('duration="PT1S" freq="secondly"', 100))).toContain("too costly");
});

test("a rule answered a day at a time agrees with the same rule expanded from its start", async () => {
  const some = (...values: (string | number)[]) => fc.subarray(values, { minLength: 1 }).map((each) => each.join(","));
  const times = { byhour: some(0, 9, 23), byminute: some(0, 30), bysecond: some(0, 59) };
  const days = { bymonth: some(1, 2, 3, 12), byday: some("MO", "WE", "SU") };
  const monthDays = { bymonthday: some(1, 13, 29, 31, -1) };
  const rule = (freq: string, parts: Record<string, fc.Arbitrary<string>>) =>
    fc.record(
      {
        freq: fc.constant(freq),
        interval: some(1, 2, 5).map((each) => each[0]!),
        wkst: fc.constantFrom("MO", "SU"),
        ...parts,
      },
      { requiredKeys: ["freq"] },
    );
  const rules = fc.oneof(
    rule("MINUTELY", { bysecond: times.bysecond, byminute: times.byminute }),
    rule("HOURLY", { ...times, byday: days.byday }),
    rule("DAILY", { ...times, ...days }),
    rule("WEEKLY", { ...times, ...days }),
    rule("WEEKLY", { byday: days.byday, bysetpos: some(1, -1) }).filter((each) => "byday" in each),
    rule("MONTHLY", { ...days, ...monthDays, byhour: times.byhour }),
    rule("MONTHLY", { byday: some("1MO", "-1FR", "5SU"), byhour: times.byhour, bysetpos: some(1, 2, -1) }).filter(
      (each) => "byday" in each,
    ),
    rule("YEARLY", { ...days, ...monthDays }),
    rule("YEARLY", { byyearday: some(1, 60, 366, -1) }),
    rule("YEARLY", { byday: some("20MO", "-1SU", "2TU"), bymonth: days.bymonth }),
  );
  const property = fc.asyncProperty(rules, fc.integer({ min: 0, max: 3000 }), async (parts, day) => {
    const start = Date.UTC(2020, 0, 1 + day, 9, 30);
    const dtstart = new Date(start).toISOString().replace(/[-:]|\.000/g, "");
    const entries = Object.entries(parts).map(([name, value]) => [name, String(value)] as const);
    const text = entries.map(([name, value]) => `${name.toUpperCase()}=${value}`).join(";");
    const expanded = new RRuleTemporal({
      rruleString: `DTSTART:${dtstart}\nRRULE:${text};COUNT=8;UNTIL=20600101T000000Z`,
    });
    const expected = new Set([start, ...expanded.all().map((each) => each.epochMilliseconds)]);
    const near = [...expected].flatMap((at) => [0, 1, 60, 3600, 86_400, 604_800].map((seconds) => at - seconds * 1000));
    const time = `dtstart="${dtstart}" duration="PT1S" ${entries.map(([name, value]) => `${name}="${value}"`).join(" ")}`;
    expect(new Set(await within(time, near))).toEqual(expected);
  });
  await fc.assert(property, { seed: 3880, numRuns: 100 });
});
