// Memory per binding and per subscription: how much a server grows, once the transactions that made them have ended.
import { setTimeout as sleep } from "node:timers/promises";
import { residentBytes } from "./cpu.ts";
import { Audience, circlesAmong } from "./loads/notify.ts";
import { usersNamed } from "./loads/phones.ts";
import { Port } from "./loads/port.ts";
import { Registrations } from "./loads/register.ts";
import type { Figure, Rival, Row, Sample, Trial } from "./row.ts";
import { KAMAILIO, startKamailio } from "./servers/kamailio.ts";
import { startMoim } from "./servers/moim.ts";
import type { SipServer } from "./servers/program.ts";
import type { Teardown } from "./teardown.ts";
import { PAST_TIMER_J, within } from "./trial.ts";

/** Enough that what a server allocates only once, such as compiled code, hardly shows. */
const COUNT = 50_000;
const QUICK_COUNT = 20_000;
const WATCHERS_EACH = 5;
const FILLING_SECONDS = 180;
/** Kamailio frees a transaction 5 s after its final response. */
const PAST_KAMAILIOS_WAIT = 7;

interface Kind {
  readonly name: string;
  readonly perUser: number;
  fill(port: Port, users: readonly string[]): Promise<void>;
}

const KINDS: readonly Kind[] = [
  { name: "binding", perUser: 1, fill: (port, users) => new Registrations(port).add(users) },
  {
    name: "subscription",
    perUser: WATCHERS_EACH,
    fill: (port, users) => new Audience(port).add(circlesAmong(users, WATCHERS_EACH)),
  },
];

/** Each kind has a server of its own, so that one wait serves both. */
function trialOf(start: (teardown: Teardown, users: string[]) => Promise<SipServer>, lingerSeconds: number): Trial {
  return async function* ({ teardown, quick }) {
    const count = quick ? QUICK_COUNT : COUNT;
    const readings: (() => Promise<Sample>)[] = [];
    for (const kind of KINDS) {
      const users = usersNamed("user", count / kind.perUser);
      const server = await start(teardown, users);
      const inUse = await server.bytesInUse();
      const port = await Port.open(server.sipPort, teardown);
      await within(FILLING_SECONDS, "The set-up", kind.fill(port, users));
      readings.push(async () => {
        const values = {
          [`memory-${kind.name}`]: ((await server.bytesInUse()) - inUse) / count,
          [`resident-${kind.name}`]: residentBytes(server.pid) / 2 ** 20,
        };
        port.signal.throwIfAborted();
        return { values };
      });
    }
    await sleep(1000 * lingerSeconds);
    for (const read of readings) yield await read();
  };
}

const rival: Rival = { peer: KAMAILIO, trial: trialOf((teardown) => startKamailio(teardown), PAST_KAMAILIOS_WAIT) };

export const MEMORY_ROW: Row = {
  name: "memory",
  moim: trialOf((teardown, users) => startMoim({ users }, teardown), PAST_TIMER_J + 1),
  figures: KINDS.flatMap(({ name }): Figure[] => [
    { name: `memory-${name}`, work: "Memory in use", unit: "B", per: name, rival, target: { ratio: 1.5 } },
    { name: `resident-${name}`, work: `Resident memory in all, with those ${name}s`, unit: "MiB", rival },
  ]),
};
