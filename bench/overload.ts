// Finds how much the server can serve, offers it twice that, and meanwhile listens to a meeting.
// The argument is how many seconds the overload lasts.
import { fork } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { ServerProcess } from "../test/support/server-process.ts";
import { microsecondsBetween, readCpu } from "./cpu.ts";
import { Crowd, type Tally } from "./loads/crowd.ts";
import { dialIn } from "./loads/dial-in.ts";
import { Phones, usersNamed } from "./loads/phones.ts";
import { roomLoad } from "./loads/room.ts";
import { Teardown } from "./teardown.ts";

const CALIBRATION_SECONDS = 4;
const RECOVERY_SECONDS = 8;
const WINDOW = 100;
const FASTEST = 100_000;
const users = usersNamed("user", 1000);
const callers = usersNamed("caller", 6);

type Outcome = Tally & { readonly cores: number };
type Order = [seconds: number, perSecond: number, window: number];

/** In a process of its own, so that its work does not delay the callers' audio. */
async function beTheCrowd(sipPort: number): Promise<void> {
  const crowd = await Crowd.open(sipPort, users, new Teardown());
  process.on("message", (order: Order) => void crowd.offer(...order).then((tally) => process.send?.(tally)));
  process.on("disconnect", () => process.exit()).send?.("ready");
}

function report(what: string, seconds: number, { offered, served, shed, other, cores }: Outcome): void {
  const rate = (count: number): string => `${Math.round(count / seconds)}/s`;
  const sorted = served.toSorted((a, b) => a - b);
  const [median, slow] = [0.5, 0.99].map((share) => sorted[Math.floor(share * sorted.length)]?.toFixed(0));
  console.log(
    `${what}: offered ${rate(offered)}, served ${rate(served.length)} (median ${median} ms, 99% ${slow} ms), ` +
      `shed ${rate(shed)}, refused otherwise ${rate(other)}, unanswered ${rate(offered - served.length - shed - other)}; ` +
      `the server used ${cores.toFixed(2)} cores`,
  );
}

async function measure(seconds: number, teardown: Teardown): Promise<void> {
  const server = await ServerProcess.start({ users: [...users, ...callers], rooms: ["meeting"] });
  teardown.add(() => server.close());
  const pid = server.pid ?? Number.NaN;
  const phones = await Phones.open(server.sipPort, teardown);
  const meeting = await roomLoad(dialIn(phones, "meeting", callers, "PCMU"), callers.length, "PCMU", teardown);
  const crowd = fork(fileURLToPath(import.meta.url), ["crowd", String(server.sipPort)]);
  teardown.add(() => crowd.kill());
  await once(crowd, "message");
  async function offer(...order: Order): Promise<Outcome> {
    const before = readCpu(pid);
    crowd.send(order);
    const [tally] = (await once(crowd, "message")) as [Tally];
    return { ...tally, cores: microsecondsBetween(before, readCpu(pid)) / 1e6 / order[0] };
  }

  await offer(CALIBRATION_SECONDS, FASTEST, WINDOW);
  const calibration = await offer(CALIBRATION_SECONDS, FASTEST, WINDOW);
  report("Capacity", CALIBRATION_SECONDS, calibration);
  const capacity = calibration.served.length / CALIBRATION_SECONDS;

  const [overload, { remark }] = await Promise.all([
    offer(seconds, 2 * capacity, Number.MAX_SAFE_INTEGER),
    meeting.run(seconds),
  ]);
  report("Twice that", seconds, overload);
  console.log(`The meeting: each caller checked heard the others; ${remark}`);

  await offer(RECOVERY_SECONDS, capacity / 4, WINDOW);
  const after = await offer(CALIBRATION_SECONDS, capacity / 4, WINDOW);
  report("Afterwards", CALIBRATION_SECONDS, after);
  if (overload.shed === 0) throw new Error("Nothing was shed");
  if (after.shed > 0) throw new Error("The server still sheds");
}

if (process.argv[2] === "crowd") {
  await beTheCrowd(Number(process.argv[3]));
} else {
  const seconds = Number(process.argv[2] ?? 20);
  if (!(seconds >= 5 && seconds <= 600)) throw new RangeError("Give from 5 to 600 seconds");
  const teardown = new Teardown();
  try {
    await measure(seconds, teardown);
  } finally {
    await teardown.run();
  }
}
