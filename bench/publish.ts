// Puts saved results in the manual: the tables in docs/performance.md, and the chart beside them.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Command } from "commander";
import { chart } from "./chart.ts";
import { isOfCluster } from "./cluster/figures.ts";
import { clusterTables, estimateTable } from "./cluster/tables.ts";
import { report } from "./report.ts";
import { readResults } from "./saved.ts";

const IMAGE = "images/performance.svg";

function withSection(text: string, name: string, section: string): string {
  const place = new RegExp(`(?<=<!-- ${name} -->\n)[^]*?(?=<!-- end of ${name} -->)`);
  if (!place.test(text)) throw new Error(`performance.md lacks the comments that mark the place of the ${name}`);
  return text.replace(place, () => `\n${section}\n`);
}

function publish(file: string, docs: string): void {
  const saved = readResults(file);
  const [results, ofCluster] = [saved.filter((result) => !isOfCluster(result)), saved.filter(isOfCluster)];
  const page = join(docs, "performance.md");
  const picture = `![Moim's cost as a multiple of its peer's, against each target](${IMAGE})`;
  let text = readFileSync(page, "utf8");
  if (ofCluster.length > 0) {
    text = withSection(text, "cluster results", clusterTables(ofCluster));
    text = withSection(text, "estimate", estimateTable(ofCluster));
  }
  if (results.length > 0) {
    text = withSection(text, "results", `${picture}\n\n${report(results)}`);
    mkdirSync(join(docs, "images"), { recursive: true });
    writeFileSync(join(docs, IMAGE), chart(results));
  }
  writeFileSync(page, text);
}

const command = new Command("npx tsx bench/publish.ts")
  .description("Draws the tables and the chart of docs/performance.md")
  .argument("<file>", "results from `npm run bench -- --save`")
  .option("--docs <folder>", "where performance.md is", fileURLToPath(new URL("../docs", import.meta.url)))
  .parse();
try {
  publish(command.args[0] ?? "", command.opts<{ docs: string }>().docs);
} catch (error) {
  command.error(error instanceof Error ? error.message : String(error));
}
