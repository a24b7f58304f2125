// What signalling costs and how fast it is, beside Kamailio.
import { callLoad } from "./loads/call.ts";
import { Audience, type Circle } from "./loads/notify.ts";
import { usersNamed } from "./loads/phones.ts";
import { Port } from "./loads/port.ts";
import { Registrations } from "./loads/register.ts";
import type { Figure, Rival, Row, Trial } from "./row.ts";
import { KAMAILIO, startKamailio } from "./servers/kamailio.ts";
import { startMoim } from "./servers/moim.ts";
import type { SipServer } from "./servers/program.ts";
import type { Teardown } from "./teardown.ts";
import { cpuTrial, PAST_TIMER_J, type Load } from "./trial.ts";

const REGISTERED_USERS = 10_000;
const REGISTERS_PER_SECOND = 2000;
const CALLERS = 1000;
const CALLS_PER_SECOND = 500;
const NOTIFIES_PER_SECOND = 4000;
const CROWD = 1000;
const SLICE_SECONDS = 0.25;
/** Kamailio keeps no transaction for a REGISTER. */
const BRIEFLY = 3;
/** It frees a transaction 5 s after its final response. */
const PAST_KAMAILIOS_WAIT = 8;
/** Its cost per NOTIFY keeps falling for about this long. */
const UNTIL_KAMAILIO_SETTLES = 20;

/** Readies a load, on as many ports as it opens. */
type Prepare = (open: () => Promise<Port>) => Promise<Load>;

function trialOf(
  figure: string,
  start: (teardown: Teardown) => Promise<SipServer>,
  prepare: Prepare,
  warmUpSeconds: number,
): Trial {
  return cpuTrial(
    figure,
    async (teardown) => {
      const { pid, sipPort } = await start(teardown);
      return { pid, load: await prepare(() => Port.open(sipPort, teardown)) };
    },
    warmUpSeconds,
  );
}

function againstKamailio(
  figure: Figure,
  users: readonly string[],
  prepare: Prepare,
  warmUpSeconds: { readonly moim: number; readonly kamailio: number },
): Row {
  const { name } = figure;
  const rival = { peer: KAMAILIO, trial: trialOf(name, startKamailio, prepare, warmUpSeconds.kamailio) };
  return {
    name,
    moim: trialOf(name, (teardown) => startMoim({ users }, teardown), prepare, warmUpSeconds.moim),
    figures: [{ ...figure, rival }],
  };
}

/** For a server that may not keep up, such as one that waits for the disk at each request. */
function asMuchAsItTakes(load: Load): Load {
  return {
    async run(seconds) {
      const end = performance.now() + 1000 * seconds;
      let operations = 0;
      while (performance.now() < end) operations += (await load.run(SLICE_SECONDS)).operations;
      return { operations };
    },
  };
}

function registerRow(): Row {
  const users = usersNamed("user", REGISTERED_USERS);
  const work = `Authenticated REGISTER, ${REGISTERED_USERS.toLocaleString("en")} users`;
  const figure = { name: "register", work, unit: "µs", per: "REGISTER" };
  const prepare: Prepare = async (open) => {
    const registrations = new Registrations(await open());
    await registrations.add(users);
    return registrations.refreshes(REGISTERS_PER_SECOND);
  };
  const warmUps = { moim: PAST_TIMER_J, kamailio: BRIEFLY };
  const { name, moim, figures } = againstKamailio({ ...figure, target: { ratio: 2 } }, users, prepare, warmUps);

  const durable = "register-durable";
  const startWriting = (teardown: Teardown): Promise<SipServer> => startKamailio(teardown, { writeThrough: true });
  const rival: Rival = {
    peer: KAMAILIO,
    setUp: "writing through",
    trial: trialOf(durable, startWriting, async (open) => asMuchAsItTakes(await prepare(open)), BRIEFLY),
  };
  return {
    name,
    // Moim always writes through, so its one trial stands in both lines.
    async *moim(run) {
      for await (const sample of moim(run)) {
        yield { ...sample, values: { ...sample.values, [durable]: sample.values[name] ?? NaN } };
      }
    },
    figures: [...figures, { ...figure, name: durable, work: "The same, stored on both", rival }],
  };
}

function callRow(): Row {
  const [callers, callees] = [usersNamed("caller", CALLERS), usersNamed("callee", CALLERS)];
  return againstKamailio(
    { name: "call", work: "Proxied, authenticated call", unit: "µs", per: "call", target: { ratio: 1 } },
    [...callers, ...callees],
    async (open) =>
      callLoad({ port: await open(), users: callers }, { port: await open(), users: callees }, CALLS_PER_SECOND),
    { moim: PAST_TIMER_J, kamailio: PAST_KAMAILIOS_WAIT },
  );
}

function circlesOf(count: number, watchersEach: number): Circle[] {
  return usersNamed("user", count).map((user) => [user, usersNamed(`${user}-watcher`, watchersEach)]);
}

async function audienceOf(port: Port, circles: readonly Circle[]): Promise<Audience> {
  const audience = new Audience(port);
  await audience.add(circles);
  return audience;
}

function notifyRow(presentities: number, watchersEach: number, warmUpSeconds: number): Row {
  const circles = circlesOf(presentities, watchersEach);
  const name = `notify-${presentities}x${watchersEach}`;
  const work = `Delivered NOTIFY, ${presentities} × ${watchersEach} watchers`;
  return againstKamailio(
    { name, work, unit: "µs", per: "NOTIFY", target: { ratio: 0.6 } },
    circles.flat(2),
    async (open) => (await audienceOf(await open(), circles)).changes(NOTIFIES_PER_SECOND),
    { moim: warmUpSeconds, kamailio: UNTIL_KAMAILIO_SETTLES },
  );
}

function fanOutRow(): Row {
  const circles = circlesOf(1, CROWD);
  const name = "fan-out";
  const work = `A change reaches ${CROWD.toLocaleString("en")} watchers, p99`;
  const prepare: Prepare = async (open) => {
    const delays: number[] = [];
    const load = (await audienceOf(await open(), circles)).changes(NOTIFIES_PER_SECOND, (delay) => delays.push(delay));
    return {
      async run(seconds) {
        const done = await load.run(seconds);
        const sorted = delays.splice(0).sort((a, b) => a - b);
        // This takes the place of the CPU time.
        return { ...done, values: { [name]: sorted[Math.ceil(0.99 * sorted.length) - 1] ?? NaN } };
      },
    };
  };
  const figure = { name, work, unit: "ms", target: { limit: 100 } };
  return againstKamailio(figure, circles.flat(2), prepare, { moim: BRIEFLY, kamailio: BRIEFLY });
}

export const SIGNALLING_ROWS: readonly Row[] = [
  registerRow(),
  callRow(),
  notifyRow(1, 200, PAST_TIMER_J),
  notifyRow(500, 10, PAST_TIMER_J),
  fanOutRow(),
];
