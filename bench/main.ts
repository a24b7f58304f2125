// `npm run bench`. Progress goes to standard error and the Markdown to standard output.
import { constants, loadavg } from "node:os";
import { Argument, Command, InvalidArgumentError } from "commander";
import { conditionsWith } from "./conditions.ts";
import { report, withUnit } from "./report.ts";
import { pooled, type Outcome, type Result } from "./results.ts";
import type { Figure, Rival, Row, Trial } from "./row.ts";
import { ROWS } from "./rows.ts";
import { saveResults } from "./saved.ts";
import { Teardown } from "./teardown.ts";

type Outcomes = (figure: Figure) => Outcome;

const FIGURE_NAMES = ROWS.flatMap(({ figures }) => figures.map(({ name }) => name));

function countOf(text: string): number {
  if (!/^[1-9]\d?$/.test(text)) throw new InvalidArgumentError("Give a number from 1 to 99.");
  return Number(text);
}

const command = new Command("npm run bench --")
  .description("Measures Moim beside Kamailio and Janus")
  .addArgument(new Argument("[rows...]", "the rows to run; all by default").choices(ROWS.map(({ name }) => name)))
  .option("--alone", "leave out the peers")
  .option("--quick", "warm up for only a few seconds, for a rough figure")
  .option("--repeat <times>", "measure each row this often, the servers taking turns, and pool the rounds", countOf)
  .option("--save <file>", "also keep the results as JSON, in place of those that the file has for these rows")
  .parse();
const {
  alone = false,
  quick = false,
  repeat = 1,
  save,
} = command.opts<{ alone?: true; quick?: true; repeat?: number; save?: string }>();
const teardown = new Teardown();
let interrupted = false;

function nameOf({ peer, setUp }: Rival): string {
  return setUp === undefined ? peer.name : `${peer.name}, ${setUp}`;
}

/** If the trial fails, so do all its figures. */
async function measure(row: Row, server: string, trial: Trial, figures: readonly Figure[]): Promise<Outcomes> {
  if (interrupted) return () => "not run";
  const samples = new Map(figures.map((figure): [Figure, number[]] => [figure, []]));
  console.error(`${row.name}, ${server}: setting up, at a load average of ${loadavg()[0]?.toFixed(1)}`);
  try {
    for await (const { values, remark } of trial({ teardown, quick })) {
      const shown = figures.flatMap((figure) => {
        const value = values[figure.name];
        if (value === undefined) return [];
        if (!Number.isFinite(value)) throw new Error(`${figure.name} came out as ${value}`);
        samples.get(figure)?.push(value);
        return `${figure.name} ${withUnit(value, figure.unit)}`;
      });
      console.error(`  ${[...shown, ...(remark === undefined ? [] : [remark])].join(", ")}`);
    }
    const unsampled = figures.find((figure) => samples.get(figure)?.length === 0);
    if (unsampled !== undefined) throw new Error(`There was no sample of ${unsampled.name}`);
    return (figure) => samples.get(figure) ?? "not run";
  } catch (error) {
    console.error(`  failed: ${error instanceof Error ? error.message : String(error)}`);
    return () => "failed";
  } finally {
    await teardown.run();
  }
}

async function measureRival(row: Row, rival: Rival): Promise<Outcomes> {
  if (alone) return () => "not run";
  const missing = rival.peer.missing();
  const figures = row.figures.filter((figure) => figure.rival === rival);
  if (missing.length === 0) return measure(row, nameOf(rival), rival.trial, figures);
  console.error(
    `${row.name}: ${rival.peer.name} is not installed, so Moim is reported alone. It needs ${missing.join(", ")}.`,
  );
  return () => "not installed";
}

async function resultsOf(row: Row, conditions: string): Promise<Result[]> {
  const moim = await measure(row, "Moim", row.moim, row.figures);
  const rivals = new Map<Rival, Outcomes>();
  const results: Result[] = [];
  for (const figure of row.figures) {
    const { rival, ...described } = figure;
    const result = { ...described, moim: moim(figure), quick, conditions };
    if (rival === undefined) {
      results.push(result);
      continue;
    }
    const outcomes = rivals.get(rival) ?? (await measureRival(row, rival));
    rivals.set(rival, outcomes);
    results.push({ ...result, peer: { name: nameOf(rival), outcome: outcomes(figure) } });
  }
  return results;
}

for (const signal of ["SIGINT", "SIGTERM"] as const) {
  process.on(signal, () => {
    interrupted = true;
    void teardown.run().finally(() => process.exit(128 + constants.signals[signal]));
  });
}

const conditions = conditionsWith(
  new Set(ROWS.flatMap(({ figures }) => figures.flatMap(({ rival }) => rival?.peer ?? []))),
);
// A file that cannot be used should say so before the run.
try {
  if (save !== undefined) saveResults(save, [], FIGURE_NAMES);
} catch (error) {
  command.error(error instanceof Error ? error.message : String(error));
}
const results: Result[] = [];
for (const row of ROWS.filter(({ name }) => command.args.length === 0 || command.args.includes(name))) {
  let found: Result[] = [];
  for (let turn = 0; turn < repeat; turn++) {
    const earlier = found;
    found = (await resultsOf(row, conditions)).map((result, index) => pooled(result, earlier[index]));
  }
  results.push(...found);
  if (save !== undefined && !interrupted) saveResults(save, found, FIGURE_NAMES);
}
const failed = results.some(({ moim, peer }) => moim === "failed" || peer?.outcome === "failed");
// The phones' subscriptions still hold timers, so the process would not end by itself.
process.stdout.write(report(results), () => process.exit(failed ? 1 : 0));
