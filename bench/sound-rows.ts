// What callers hear: how late on a clean network, and how steadily while the server is overrun.
import { dialIn, FACTORY } from "./loads/dial-in.ts";
import { mouthToEar } from "./loads/mouth-to-ear.ts";
import { Phones, usersNamed } from "./loads/phones.ts";
import { roomLoad, together } from "./loads/room.ts";
import { startStorm, STORM_USERS } from "./loads/storm.ts";
import type { Row, Run, Sample } from "./row.ts";
import { startMoim } from "./servers/moim.ts";
import { ROUNDS, within } from "./trial.ts";

const DELAY_ROOMS = 20;
const STORM_CALLERS = 100;
const STORM_SECONDS = 6;
const CALIBRATION = [2, 100_000, 100] as const;
const PATIENCE_SECONDS = 60;

async function* delay({ teardown }: Run): AsyncGenerator<Sample> {
  const users = usersNamed("caller", 2 * DELAY_ROOMS);
  const { sipPort } = await startMoim({ users }, teardown);
  const phones = await Phones.open(sipPort, teardown);
  const bridges = Array.from({ length: DELAY_ROOMS }, () => dialIn(phones, FACTORY, users, "opus"));
  for (const round of await mouthToEar(together(bridges, 2), DELAY_ROOMS, "opus", ROUNDS, teardown)) {
    const delays = round.toSorted((a, b) => a - b);
    yield {
      values: { delay: delays[delays.length >> 1] ?? NaN, "delay-worst": delays.at(-1) ?? NaN },
      remark: `${delays.length} syllables`,
    };
  }
}

async function* storm({ teardown }: Run): AsyncGenerator<Sample> {
  const callers = usersNamed("caller", STORM_CALLERS);
  const { sipPort } = await startMoim({ users: [...STORM_USERS, ...callers], rooms: ["meeting"] }, teardown);
  const bridge = dialIn(await Phones.open(sipPort, teardown), "meeting", callers, "opus");
  const meeting = await roomLoad(bridge, STORM_CALLERS, "opus", teardown);
  const offer = await within(PATIENCE_SECONDS, "The set-up", startStorm(sipPort, teardown));
  await offer(...CALIBRATION);
  let capacity = (await offer(...CALIBRATION)).served.length / CALIBRATION[0];
  for (let round = 1; round <= ROUNDS; round++) {
    const both = Promise.all([offer(STORM_SECONDS, 2 * capacity, Number.MAX_SAFE_INTEGER), meeting.run(STORM_SECONDS)]);
    const [{ offered, served, other }, { latePercent, remark }] = await within(PATIENCE_SECONDS, "The storm", both);
    if (served.length === 0 || other > 0) throw new Error(`${served.length} phones registered; ${other} were refused`);
    capacity = Math.max(capacity, served.length / STORM_SECONDS);
    const rate = (count: number): string => `${Math.round(count / STORM_SECONDS)}/s`;
    yield {
      values: { "storm-late": latePercent },
      remark: `registrations offered ${rate(offered)} and served ${rate(served.length)}; ${remark}`,
    };
  }
}

export const delayRow: Row = {
  name: "delay",
  moim: delay,
  figures: [
    { name: "delay", work: "Delay that the mixer adds to Opus, median", unit: "ms", target: { limit: 60 } },
    { name: "delay-worst", work: "Delay that the mixer adds to Opus, worst", unit: "ms", target: { limit: 60 } },
  ],
};

export const stormRow: Row = {
  name: "storm",
  moim: storm,
  figures: [
    {
      name: "storm-late",
      work: `Room of ${STORM_CALLERS} Opus callers in a registration storm: frames late`,
      unit: "%",
      target: { limit: 0.1 },
    },
  ],
};
