// A room of 500 whose callers arrive all together through one edge proxy, and each subscribe to the roster.
import { setTimeout as sleep } from "node:timers/promises";
import { microsecondsBetween, readCpu } from "./cpu.ts";
import { dialIn } from "./loads/dial-in.ts";
import { pace } from "./loads/pace.ts";
import { Phones, usersNamed } from "./loads/phones.ts";
import { meetingOf, SETTLE_MS } from "./loads/room.ts";
import { RosterWatch } from "./loads/roster-watch.ts";
import { type MixerLoad, startMixerLoad } from "./mixer-load.ts";
import type { Row, Run, Sample } from "./row.ts";
import { startMoim } from "./servers/moim.ts";
import type { Teardown } from "./teardown.ts";
import { ROUND_SECONDS, ROUNDS, within } from "./trial.ts";

const CALLERS = 500;
const JOINS_PER_SECOND = 100;
/** The most that may be joining at once, so that a slow machine takes longer rather than turn callers away. */
const WINDOW = 10;
const JOIN_SECONDS = 60;
const ROSTER_SECONDS = 15;
/** Long enough to meet the pauses, such as for garbage collection, that come only now and then. */
const LISTEN_SECONDS = 10;
const ROOM = "meeting";
const WORK = `Room of ${CALLERS} Opus callers`;
const users = usersNamed("caller", CALLERS);

/** Ends when every subscriber knows of every caller. */
async function joinInBurst(sipPort: number, media: MixerLoad, teardown: Teardown): Promise<Sample> {
  const phones = await Phones.open(sipPort, teardown);
  const { signal } = phones;
  const watches: RosterWatch[] = [];
  const started = performance.now();
  const elapsed = (): string => `${((performance.now() - started) / 1000).toFixed(1)} s`;
  await pace({ count: CALLERS, perSecond: JOINS_PER_SECOND, window: WINDOW, signal }, async (caller) => {
    media.connect(caller, await dialIn(phones, ROOM, users, "opus").join(caller, media.ports[caller] ?? 0));
    watches.push(new RosterWatch(phones, users[caller] ?? "", ROOM));
  });
  const joined = elapsed();
  const deadline = performance.now() + 1000 * ROSTER_SECONDS;
  while (watches.some((watch) => watch.users.size < CALLERS)) {
    signal.throwIfAborted();
    if (performance.now() > deadline) {
      const sizes = watches.map((watch) => watch.users.size).filter((size) => size < CALLERS);
      throw new Error(`${sizes.length} subscribers still lack callers; one knows of only ${Math.min(...sizes)}`);
    }
    await sleep(50);
  }
  const total = (count: "notifies" | "bytes"): number => watches.reduce((sum, watch) => sum + watch[count], 0);
  return {
    values: { "roster-notifies": total("notifies") / CALLERS, "roster-bytes": total("bytes") / CALLERS / 1000 },
    remark:
      `all joined in ${joined} and knew of each other in ${elapsed()}, ` +
      `by ${total("notifies")} NOTIFYs, at most ${Math.max(...watches.map(({ notifies }) => notifies))} to one`,
  };
}

async function* moim({ teardown, quick }: Run): AsyncGenerator<Sample> {
  const { pid, sipPort } = await startMoim({ users, rooms: [ROOM] }, teardown);
  const media = await startMixerLoad({ callers: CALLERS, codec: "opus" });
  teardown.add(() => media.close());
  yield await within(JOIN_SECONDS, "Joining", joinInBurst(sipPort, media, teardown));
  await sleep(SETTLE_MS);
  const meeting = meetingOf(media);
  for (let round = 1; round <= ROUNDS; round++) {
    const before = readCpu(pid);
    const { operations, latePercent, remark } = await meeting.run(quick ? ROUND_SECONDS : LISTEN_SECONDS);
    const cpu = microsecondsBetween(before, readCpu(pid)) / operations;
    yield { values: { "room-500-late": latePercent, "room-500": cpu }, remark };
  }
}

export const largeRoomRow: Row = {
  name: "room-500",
  moim,
  figures: [
    { name: "room-500", work: `${WORK}, 3 talking`, unit: "µs", per: "caller-second" },
    { name: "room-500-late", work: `${WORK}: frames late`, unit: "%", target: { limit: 0.1 } },
    {
      name: "roster-notifies",
      work: `${WORK}, who join in ${CALLERS / JOINS_PER_SECOND} s and all subscribe: roster`,
      unit: "NOTIFYs",
      per: "subscriber",
      target: { limit: 25 },
    },
    { name: "roster-bytes", work: `${WORK}: bodies of those NOTIFYs`, unit: "kB", per: "subscriber" },
  ],
};
