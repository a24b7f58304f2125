// Churns a real server, and compares what it holds afterwards with what it held before. See docs/reliability.md.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import { parseArgs } from "node:util";
import { z } from "zod";
import { ServerProcess } from "../../support/server-process.ts";
import { Random } from "../random.ts";
import { CHURN, PIN, RESIDENTS, ROOM } from "./churn.ts";
import { METRICS_TOKEN, takeReading } from "./reading.ts";
import { compare, grownTables } from "./verdict.ts";
import { Visit } from "./visit.ts";

const text = { type: "string" } as const;
const seconds = z.coerce.number().positive();
const { values } = parseArgs({
  options: { seconds: text, "warm-up": text, settle: text, seed: text, snapshots: { type: "boolean" } },
});
const options = z
  .object({
    seconds: seconds.default(1200),
    "warm-up": seconds.default(45),
    // An abandoned call is asked after (5 s), fails to answer (32 s), and is waited for (120 s).
    settle: seconds.default(175),
    seed: z.string().default("1"),
    snapshots: z.boolean().default(false),
  })
  .parse(values);

// An exit takes the server with it, which death by a signal would not.
process.once("SIGTERM", () => process.exit(1));

const probes = mkdtempSync(join(tmpdir(), "moim-soak-"));
const server = await ServerProcess.start({
  users: RESIDENTS,
  args: ["--min-expires", "1", "--media-timeout", "5", "--media-processes", "2", "--nonce-lifetime", "20"],
  env: {
    NODE_OPTIONS: `--import ${new URL("probe.js", import.meta.url).href}`,
    SOAK_PROBES: probes,
    MOIM_METRICS_TOKEN: METRICS_TOKEN,
  },
});

const turns = new Map<string, number>();
const failures = new Map<string, number>();

/** Gives how many runs of each kind went through. */
async function churn(duration: number) {
  const until = performance.now() + 1000 * duration;
  const kinds = Object.entries(CHURN).map(async ([kind, [interval, run]]) => {
    const running = new Set<Promise<unknown>>();
    let done = 0;
    for (; performance.now() < until; await pause(Math.min(interval, until - performance.now() + 1))) {
      // A slow machine gets less churn, and not a growing queue of it.
      if (running.size * interval >= 10_000) continue;
      const turn = turns.get(kind) ?? 0;
      turns.set(kind, turn + 1);
      const visit = new Visit(server, new Random(options.seed, kind, turn), turn);
      const outcome: Promise<unknown> = run(visit)
        .then(() => done++)
        .catch(({ message }: Error) =>
          failures.set(`${kind}: ${message}`, (failures.get(`${kind}: ${message}`) ?? 0) + 1),
        )
        .then(async () => {
          await visit.end();
          running.delete(outcome);
        });
      running.add(outcome);
    }
    await Promise.all(running);
    return [kind, done] as const;
  });
  return Object.fromEntries(await Promise.all(kinds));
}

async function phase(name: string, duration: number) {
  console.log(`${name}: ${duration} s of churn, then ${options.settle} s of quiet`);
  const runs = await churn(duration);
  await pause(1000 * options.settle);
  return { runs, reading: await takeReading(server, probes) };
}

try {
  await server.command("room", "add", ROOM, "--pin", PIN, "--owner", "chair");
  const baseline = await phase("Warm-up", options["warm-up"]);
  const end = await phase("Soak", options.seconds);
  const figures = compare(baseline.reading, end.reading);
  console.table(end.runs);
  console.table(figures);
  console.log("The Maps and Sets that grew most:");
  console.table(grownTables(baseline.reading, end.reading).slice(0, 15));
  for (const [failure, count] of failures) console.log(`${count} × ${failure}`);

  const failed = [...failures.values()].reduce((sum, count) => sum + count, 0);
  const begun = [...turns.values()].reduce((sum, count) => sum + count, 0);
  const faults = [
    ...figures.filter(({ leaks }) => leaks).map(({ figure }) => `${figure} did not return to the baseline`),
    ...Object.keys(CHURN).flatMap((kind) => (end.runs[kind] === 0 ? [`No run of ${kind} went through`] : [])),
    ...(failed > begun / 100 ? [`${failed} of ${begun} runs failed`] : []),
    ...server.output.split("\n").filter((line) => line.includes('"level":"error"')),
  ];
  console.log(faults.length === 0 ? "Everything returned to its baseline." : faults.join("\n"));
  process.exitCode = faults.length === 0 ? 0 : 1;
} finally {
  await server.close();
  if (options.snapshots) console.log(`Heap snapshots are in ${probes}`);
  else rmSync(probes, { recursive: true });
}
