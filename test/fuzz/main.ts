// Fuzzes each parser in turn. It opens no socket, and fails if it finds anything.
import { Command } from "commander";
import { campaign } from "./campaign.ts";
import { Coverage } from "./coverage.ts";
import { watchdog } from "./watchdog.ts";

const SLOWEST = 250;

const program = new Command("fuzz")
  .argument("[targets...]", "which targets to run; all by default")
  .option("--seconds <n>", "time for all of them together", Number, 60)
  .option("--seed <n>", "seed of the mutations", Number, Date.now() % 2 ** 31)
  .option("--replay <base64>", "run this one input")
  .option("--no-coverage", "mutate blindly, which is faster and repeats exactly")
  .parse();
const options = program.opts<{ seconds: number; seed: number; replay?: string; coverage: boolean }>();
if (!(options.seconds > 0) || !Number.isInteger(options.seed)) program.error("--seconds and --seed take numbers.");

const coverage = options.coverage ? await new Coverage().start() : undefined;
const { TARGETS } = await import("./targets/index.ts");
const names = TARGETS.map(({ name }) => name);
const unknown = program.args.find((name) => !names.includes(name));
if (unknown !== undefined) program.error(`There is no target ${unknown}. Choose among ${names.join(", ")}.`);
const chosen = TARGETS.filter(({ name }) => program.args.length === 0 || program.args.includes(name));

const onInput = watchdog();
if (options.replay === undefined) console.log(`Seed ${options.seed}`);
for (const target of chosen) {
  if (options.replay !== undefined) {
    console.log(target.name, (await target.run(Buffer.from(options.replay, "base64"))) ? "accepts it" : "refuses it");
    continue;
  }
  const end = performance.now() + (1000 * options.seconds) / chosen.length;
  const { runs, accepted, findings } = await campaign(target, {
    seed: options.seed,
    isOver: () => performance.now() >= end,
    slowest: SLOWEST,
    coverageGrew: coverage && (() => coverage.grew()),
    onInput,
  });
  console.log(`${target.name}: ${runs} inputs, ${accepted} accepted, ${findings.length} findings`);
  for (const { input, error } of findings) {
    console.log(`\n${JSON.stringify(input.toString())}\n${target.name} --replay '${input.toString("base64")}'`);
    console.log(error instanceof Error ? error.stack : error, "\n");
    process.exitCode = 1;
  }
}
