// What a quiet server holds.
import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import Libsql from "libsql";
import type { ServerProcess } from "../../support/server-process.ts";
import { childrenOf, descriptorsOf, residentBytesOf } from "../processes.ts";
import { weigh } from "./heap.ts";

export type Tables = Record<string, { readonly size: number; readonly clue: string }>;

export interface Reading {
  readonly figures: Record<string, number>;
  /** Every Map and Set, by thread and number. */
  readonly tables: Tables;
}

interface Probed {
  /** The path of a heap snapshot. */
  readonly snapshot: string;
  /** Of the whole process, after a collection and before the snapshot, which leaves some memory behind. */
  readonly resident: number;
  readonly buffers: number;
  readonly timers: number;
  readonly tables: Tables;
}

async function collect(file: string): Promise<Probed> {
  for (let waited = 0; !existsSync(file); waited += 100) {
    if (waited > 120_000) throw new Error(`The probe did not write ${file}`);
    await pause(100);
  }
  const probed = JSON.parse(readFileSync(file, "utf8"));
  rmSync(file);
  return probed;
}

/** Not `removals`, which by design keeps the name of every account that was ever removed. */
function rows(data: string) {
  const database = new Libsql(join(data, "moim.db"));
  const others = ["entries", "orders", "facts"].map((table) => `select '${table}', count(*) from ${table}`);
  const sql = ["select kind, count(*) from records group by kind", ...others].join(" union all ");
  const counts = database.prepare(sql).raw().all() as [string, number][];
  database.close();
  return Object.fromEntries(counts.map(([kind, count]) => [`rows: ${kind}`, count]));
}

export const METRICS_TOKEN = "soak-metrics-token-0123456789";

/** Gauges that say nothing of what is held, or that another figure judges. */
const PASSED_OVER = /_(seconds|bytes|info|ready)\b/;

async function gauges(url: string) {
  const headers = { authorization: `Bearer ${METRICS_TOKEN}`, connection: "close" };
  const response = await fetch(`${url}/metrics`, { headers });
  if (!response.ok) throw new Error(`/metrics answered ${response.status}`);
  const text = await response.text();
  const samples = [...text.matchAll(/^((moim_\w+)(?:\{.*\})?) (\S+)$/gm)].filter(
    ([, , name]) => text.includes(`# TYPE ${name} gauge`) && !PASSED_OVER.test(name!),
  );
  return Object.fromEntries(samples.map(([, sample, , value]) => [sample!, Number(value)]));
}

export async function takeReading(server: ServerProcess, probes: string): Promise<Reading> {
  const pid = server.pid!;
  const media = childrenOf(pid);
  const figures: Record<string, number> = { "media processes": media.length };
  const tables: Tables = {};
  const processes = [["server", pid] as const, ...media.map((child, index) => [`media ${index + 1}`, child] as const)];
  for (const [name, id] of processes) {
    figures[`${name}: descriptors`] = descriptorsOf(id);
    figures[`${name}: resident bytes with garbage`] = residentBytesOf(id);
    process.kill(id, "SIGUSR2");
    for (const [number, thread] of (id === pid ? [name, "store thread"] : [name]).entries()) {
      const probed = await collect(join(probes, `${id}-${number}.json`));
      const { heap, code } = weigh(JSON.parse(readFileSync(probed.snapshot, "utf8")));
      if (number === 0) figures[`${name}: resident bytes`] = probed.resident;
      figures[`${thread}: heap bytes`] = heap;
      figures[`${thread}: compiled code bytes`] = code;
      figures[`${thread}: buffer bytes`] = probed.buffers;
      figures[`${thread}: timers`] = probed.timers;
      for (const [key, table] of Object.entries(probed.tables)) tables[`${thread} #${key}`] = table;
    }
  }
  figures["recording files"] = readdirSync(join(server.data, "recordings")).length;
  return { figures: { ...figures, ...rows(server.data), ...(await gauges(server.url)) }, tables };
}
