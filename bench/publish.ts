// Puts saved results in the manual: the table in docs/performance.md, and the chart beside it.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Command } from "commander";
import { chart } from "./chart.ts";
import { report } from "./report.ts";
import { readResults } from "./saved.ts";

const RESULTS = /(?<=<!-- results -->\n)[^]*?(?=<!-- end of results -->)/;
const IMAGE = "images/performance.svg";

function publish(file: string, docs: string): void {
  const results = readResults(file);
  const page = join(docs, "performance.md");
  const text = readFileSync(page, "utf8");
  if (!RESULTS.test(text)) throw new Error(`${page} lacks the comments that mark the place of the results`);
  mkdirSync(join(docs, "images"), { recursive: true });
  writeFileSync(join(docs, IMAGE), chart(results));
  const section = `\n![Moim's cost as a multiple of its peer's, against each target](${IMAGE})\n\n${report(results)}\n`;
  writeFileSync(
    page,
    text.replace(RESULTS, () => section),
  );
}

const command = new Command("npx tsx bench/publish.ts")
  .description("Draws the table and the chart of docs/performance.md")
  .argument("<file>", "results from `npm run bench -- --save`")
  .option("--docs <folder>", "where performance.md is", fileURLToPath(new URL("../docs", import.meta.url)))
  .parse();
try {
  publish(command.args[0] ?? "", command.opts<{ docs: string }>().docs);
} catch (error) {
  command.error(error instanceof Error ? error.message : String(error));
}
