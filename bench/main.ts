// `npm run bench`. Progress goes to standard error and the Markdown to standard output.
import { constants, loadavg } from "node:os";
import { Argument, Command } from "commander";
import { describeRound, report, type Outcome, type Result } from "./report.ts";
import { ROWS, type Row } from "./rows.ts";
import { Teardown } from "./teardown.ts";
import { trial, type Round, type Start } from "./trial.ts";

const teardown = new Teardown();
let interrupted = false;

async function measure(row: Row, server: string, start: Start): Promise<Outcome> {
  if (interrupted) return "not run";
  const rounds: Round[] = [];
  console.error(`${row.name}, ${server}: setting up, then warming up for ${row.warmUpSeconds} s`);
  try {
    for await (const round of trial(start, row.warmUpSeconds, teardown)) {
      console.error(`  round ${rounds.push(round)}: ${describeRound(round)}`);
    }
    return rounds;
  } catch (error) {
    console.error(`  failed: ${error instanceof Error ? error.message : String(error)}`);
    return "failed";
  }
}

async function measurePeer(row: Row): Promise<Outcome> {
  const missing = row.peer.missing();
  if (missing.length === 0) return measure(row, row.peer.name, row.startPeer);
  console.error(
    `${row.name}: ${row.peer.name} is not installed, so Moim is reported alone. It needs ${missing.join(", ")}.`,
  );
  return "not installed";
}

const command = new Command("npm run bench --")
  .description("Measures Moim's CPU time per operation beside Kamailio's and Janus's")
  .addArgument(new Argument("[rows...]", "the rows to run; all by default").choices(ROWS.map(({ name }) => name)))
  .option("--alone", "leave out the peers")
  .parse();

for (const signal of ["SIGINT", "SIGTERM"] as const) {
  process.on(signal, () => {
    interrupted = true;
    void teardown.run().finally(() => process.exit(128 + constants.signals[signal]));
  });
}

const [loadAtStart = NaN] = loadavg();
const results: Result[] = [];
for (const row of ROWS.filter(({ name }) => command.args.length === 0 || command.args.includes(name))) {
  const moim = await measure(row, "Moim", row.startMoim);
  results.push({ row, moim, peer: command.opts<{ alone?: true }>().alone ? "not run" : await measurePeer(row) });
}
const failed = results.some(({ moim, peer }) => moim === "failed" || peer === "failed");
// The phones' subscriptions still hold timers, so the process would not end by itself.
process.stdout.write(report(results, loadAtStart), () => process.exit(failed ? 1 : 0));
