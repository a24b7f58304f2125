// One Moim at a tenth of the size, then grown to the whole, then killed and started again.
import { residentBytes } from "./cpu.ts";
import { Audience, circlesAmong } from "./loads/notify.ts";
import { usersNamed } from "./loads/phones.ts";
import { Port } from "./loads/port.ts";
import { Registrations } from "./loads/register.ts";
import { median } from "./results.ts";
import type { Figure, Row, Run, Sample } from "./row.ts";
import { startMoim, type Moim } from "./servers/moim.ts";
import { cpuRound, PAST_TIMER_J, ROUNDS, warmUp, within, type Load } from "./trial.ts";

const USERS = 100_000;
const WATCHERS_EACH = 5;
const REGISTERS_PER_SECOND = 2000;
const NOTIFIES_PER_SECOND = 4000;
const GROWING_SECONDS = 900;
const RESTART_SECONDS = 600;
const OPERATIONS = ["REGISTER", "NOTIFY"] as const;

type Operation = (typeof OPERATIONS)[number];
type Size = "tenth" | "whole";

const nameOf = (operation: Operation, part: Size | "growth"): string => `scale-${operation.toLowerCase()}-${part}`;

/** The two kinds take turns, in the warm-up as in the rounds, so that each round follows the same past. */
async function* rounds(pid: number, loads: Record<Operation, Load>, size: Size, run: Run): AsyncGenerator<Sample> {
  const inTurns: Load = {
    async run(seconds) {
      for (let second = 0; second < seconds; second++) await loads[second % 2 === 0 ? "REGISTER" : "NOTIFY"].run(1);
      return { operations: 0 };
    },
  };
  await warmUp(inTurns, PAST_TIMER_J, run);
  for (let round = 0; round < ROUNDS; round++) {
    for (const operation of OPERATIONS) yield await cpuRound(nameOf(operation, size), { pid, load: loads[operation] });
  }
}

/** From `kill -9` until a REGISTER succeeds, and until every watcher has had a NOTIFY with the state from before. */
async function restart({ process }: Moim, registrations: Registrations, audience: Audience): Promise<Sample> {
  const started = performance.now();
  const seconds = (): number => (performance.now() - started) / 1000;
  await process.kill();
  const serve = async (): Promise<number> => {
    await process.serve(1000 * RESTART_SECONDS);
    await registrations.refreshOne();
    return seconds();
  };
  const [told, served] = await Promise.all([audience.toldAgain().then(seconds), serve()]);
  return { values: { "restart-served": served, "restart-told": told } };
}

async function* trial(run: Run): AsyncGenerator<Sample> {
  const users = usersNamed("user", USERS);
  const parts = { tenth: users.slice(0, users.length / 10), whole: users.slice(users.length / 10) };
  const moim = await startMoim({ users: parts.tenth }, run.teardown);
  const port = await Port.open(moim.sipPort, run.teardown);
  const [registrations, audience] = [new Registrations(port), new Audience(port)];
  const samples: Sample[] = [];
  for (const size of ["tenth", "whole"] as const) {
    if (size === "whole") await moim.process.addUsers(...parts.whole);
    await within(GROWING_SECONDS, "Registering", registrations.add(parts[size]));
    await within(GROWING_SECONDS, "Subscribing", audience.add(circlesAmong(parts[size], WATCHERS_EACH)));
    const loads = {
      REGISTER: registrations.refreshes(REGISTERS_PER_SECOND),
      NOTIFY: audience.changes(NOTIFIES_PER_SECOND),
    };
    for await (const sample of rounds(moim.pid, loads, size, run)) {
      samples.push(sample);
      yield sample;
    }
  }
  for (const operation of OPERATIONS) {
    const costs = (size: Size): number[] => samples.flatMap(({ values }) => values[nameOf(operation, size)] ?? []);
    for (const cost of costs("whole"))
      yield { values: { [nameOf(operation, "growth")]: cost / median(costs("tenth")) } };
  }
  yield { values: { "scale-resident": residentBytes(moim.pid) / 2 ** 20 } };
  yield await within(RESTART_SECONDS, "The restart", restart(moim, registrations, audience));
}

function sizeOf(users: number): string {
  return `${users.toLocaleString("en")} users, ${(users * WATCHERS_EACH).toLocaleString("en")} subscriptions`;
}

export const SCALE_ROW: Row = {
  name: "scale",
  moim: trial,
  figures: [
    ...OPERATIONS.flatMap((per): Figure[] => [
      { name: nameOf(per, "tenth"), work: sizeOf(USERS / 10), unit: "µs", per },
      { name: nameOf(per, "whole"), work: sizeOf(USERS), unit: "µs", per },
      { name: nameOf(per, "growth"), work: "Cost at ten times the size", unit: "×", per, target: { limit: 1.3 } },
    ]),
    { name: "scale-resident", work: "Resident memory at that size", unit: "MiB" },
    { name: "restart-served", work: "Restart at that size, until requests are served", unit: "s" },
    { name: "restart-told", work: "Restart at that size, until every watcher is told", unit: "s" },
  ],
};
