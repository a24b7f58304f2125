// Kills a real server under load, and compares what it acknowledged with what it has. See docs/reliability.md.
import { randomInt } from "node:crypto";
import { parseArgs } from "node:util";
import { z } from "zod";
import { startPostgres } from "../../server/store/postgres.ts";
import { crashTest } from "./run.ts";

const text = { type: "string" } as const;
const { kills, seed, engine } = z
  .object({
    kills: z.coerce.number().int().positive().default(100),
    seed: z.string().default(String(randomInt(1_000_000))),
    engine: z.enum(["embedded", "postgres"]).default("embedded"),
  })
  .parse(parseArgs({ options: { kills: text, seed: text, engine: text } }).values);

// An exit takes the server with it, which death by a signal would not.
process.once("SIGTERM", () => process.exit(1));

const postgres = engine === "postgres" ? await startPostgres() : undefined;
try {
  console.log(`Seed ${seed}`);
  const database = await postgres?.createDatabase();
  const { faults, counts } = await crashTest({ seed, kills, database, progress: console.log });
  const { kills: moments, ...kinds } = counts;
  console.table(kinds);
  console.log("Kills:", moments);
  console.log(faults.length === 0 ? "Everything that was acknowledged is there." : `${faults.length} faults.`);
  process.exitCode = faults.length === 0 ? 0 : 1;
} finally {
  await postgres?.destroy();
}
