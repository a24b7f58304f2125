// The rows for signalling, beside Kamailio.
import { notifyLoad } from "./loads/notify.ts";
import { Phones, usersNamed } from "./loads/phones.ts";
import { registerLoad } from "./loads/register.ts";
import type { Figure, Peer, Row, Trial } from "./row.ts";
import { kamailioVersion, missingForKamailio, startKamailio } from "./servers/kamailio.ts";
import { startMoim } from "./servers/moim.ts";
import type { SipServer } from "./servers/program.ts";
import type { Teardown } from "./teardown.ts";
import { cpuTrial, type Load } from "./trial.ts";

const REGISTERED_USERS = 10_000;
const REGISTERS_PER_SECOND = 2000;
const NOTIFIES_PER_SECOND = 4000;
/** A UDP server transaction lingers for 32 s (RFC 3261 Timer J). Only after that does a round pay for ending them. */
const PAST_TIMER_J = 33;
/** Kamailio's cost per NOTIFY keeps falling for about this long. */
const UNTIL_KAMAILIO_SETTLES = 20;

const KAMAILIO: Peer = { name: "Kamailio", missing: missingForKamailio, version: kamailioVersion };

function againstKamailio(
  figure: Omit<Figure, "unit">,
  users: readonly string[],
  warmUpSeconds: number,
  loadOn: (phones: Phones) => Load | Promise<Load>,
): Row {
  const { name } = figure;
  const trialOf = (start: (teardown: Teardown) => Promise<SipServer>): Trial =>
    cpuTrial(
      name,
      async (teardown) => {
        const { pid, sipPort } = await start(teardown);
        return { pid, load: await loadOn(await Phones.open(sipPort, teardown)) };
      },
      warmUpSeconds,
    );
  return {
    name,
    moim: trialOf((teardown) => startMoim({ users }, teardown)),
    figures: [{ ...figure, unit: "µs", rival: { peer: KAMAILIO, trial: trialOf(startKamailio) } }],
  };
}

function registerRow(): Row {
  const users = usersNamed("user", REGISTERED_USERS);
  const work = `Authenticated REGISTER, ${REGISTERED_USERS.toLocaleString("en")} users`;
  return againstKamailio(
    { name: "register", work, per: "REGISTER", target: { ratio: 2 } },
    users,
    PAST_TIMER_J,
    (phones) => registerLoad(phones, users, REGISTERS_PER_SECOND),
  );
}

function notifyRow(presentityCount: number, watchersEach: number, warmUpSeconds: number): Row {
  const presentities = usersNamed("user", presentityCount);
  const watchers = usersNamed("watcher", presentityCount * watchersEach);
  const name = `notify-${presentityCount}x${watchersEach}`;
  const work = `Delivered NOTIFY, ${presentityCount} × ${watchersEach} watchers`;
  return againstKamailio(
    { name, work, per: "NOTIFY", target: { ratio: 0.6 } },
    [...presentities, ...watchers],
    warmUpSeconds,
    (phones) => notifyLoad(phones, { presentities, watchers }, NOTIFIES_PER_SECOND),
  );
}

export const SIGNALLING_ROWS: readonly Row[] = [
  registerRow(),
  // Its PUBLISH transactions are one in a hundred, too few to wait for.
  notifyRow(1, 200, UNTIL_KAMAILIO_SETTLES),
  notifyRow(500, 10, PAST_TIMER_J),
];
