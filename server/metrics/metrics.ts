// Every metric that /metrics gives. docs/operations.md lists them.
import { collectDefaultMetrics } from "prom-client";
import type { Sockets } from "../../sip/index.ts";
import { ALL_PARTITIONS } from "../cluster/partition.ts";
import type { ClusterSight, Cores } from "../cores.ts";
import type { Health } from "../health.ts";
import type { Writes } from "../store/index.ts";
import { VERSION } from "../version.ts";
import type { DualListener } from "../web/dual-listener.ts";
import { Instruments, labelled } from "./instruments.ts";
import type { Tally } from "./tally.ts";
import { Traffic, type Count } from "./traffic.ts";

export interface Measured {
  readonly tally: Tally;
  readonly cores: Cores;
  readonly sockets: Sockets;
  readonly web: DualListener;
  readonly writes: Writes;
  readonly health: Health;
  /** Of the operator's certificate, in milliseconds since the epoch. */
  readonly certificateEnd: () => number | undefined;
}

/** prom-client's gauges that are named like counters, which promtool rejects. Each is the sum of another. */
const MISNAMED = ["nodejs_active_handles_total", "nodejs_active_requests_total", "nodejs_active_resources_total"];

function measureSip(add: Instruments, { cores, sockets }: Measured): void {
  const answers = add.latency("sip_answer_seconds", "Time from reading a request to its first answer above 100", [
    "method",
  ]);
  const traffic = new Traffic((method, seconds) => answers.observe({ method }, seconds));
  cores.observe(traffic.observe);
  add.counter("sip_requests_total", "SIP requests, with retransmissions", () => traffic.requests(), [
    "direction",
    "method",
  ]);
  add.counter("sip_responses_total", "SIP responses, with retransmissions", () => traffic.responses(), [
    "direction",
    "method",
    "status",
  ]);
  add.counter("sip_malformed_total", "Messages that were not valid SIP", () => traffic.malformed);
  add.counter("sip_refusals_total", "Requests shed, throttled or over a limit", () => traffic.refusals(), ["reason"]);
  add.gauge("sip_queue_delay_seconds", "Time that a datagram waits to be read", () => sockets.queueDelay() / 1000);
  add.gauge("sip_connections", "Open SIP connections", () => labelled("transport", sockets.census()), ["transport"]);
  add.counter(
    "authentication_failures_total",
    "Wrong passwords and unknown users",
    () => labelled("over", cores.guards.failures),
    ["over"],
  );
}

function measureState(add: Instruments, { cores, tally }: Measured): void {
  const tables = (): Count[] =>
    Object.entries(cores.census())
      .filter(([name]) => name !== "rooms" && name !== "participants")
      .map(([name, value]) => ({ labels: { table: name.replace(/[A-Z]/g, "_$&").toLowerCase() }, value }));
  add.gauge("table_entries", "Entries in each table in memory", tables, ["table"]);
  add.gauge("rooms", "Rooms in use", () => cores.census().rooms);
  add.gauge("participants", "Calls with rooms, whether ringing, waiting or in", () => cores.census().participants);
  add.gauge("timers", "Protocol timers that are running", () => tally.timers);
}

function measureMedia(add: Instruments, { tally: { mediaProcesses } }: Measured): void {
  add.gauge("media_processes", "Running media processes", () => mediaProcesses.size);
  add.counter("media_process_deaths_total", "Media processes that ended unasked", () => mediaProcesses.deaths);
  if (process.platform !== "linux") return;
  add.counter("media_cpu_seconds_total", "CPU time of the media processes", () => mediaProcesses.usage.cpuSeconds);
  add.gauge("media_resident_memory_bytes", "Memory of the media processes", () => mediaProcesses.usage.residentBytes);
}

function measureStore(add: Instruments, { writes }: Measured): void {
  const commits = add.latency("store_commit_seconds", "Time that a successful commit took");
  const outcomes = { committed: 0, failed: 0 };
  writes.observe((outcome) => {
    outcomes[outcome.committed ? "committed" : "failed"] += outcome.writes;
    if (outcome.committed) commits.observe(outcome.milliseconds / 1000);
  });
  add.counter("store_writes_total", "Writes of records", () => labelled("outcome", outcomes), ["outcome"]);
  add.gauge("store_waiting_writes", "Writes that wait for the database", () => writes.waiting);
}

function measureServer(add: Instruments, { tally, web, health, certificateEnd }: Measured): void {
  add.gauge("build_info", "The version of Moim", () => labelled("version", { [VERSION]: 1 }), ["version"]);
  add.gauge("ready", "1 while /readyz answers 200", async () => Number((await health.whyNotReady()) === undefined));
  add.gauge("http_connections", "Open connections to the HTTP port, with WebSockets", () => web.connections);
  add.counter(
    "http_responses_total",
    "Responses of the web client and API",
    () => labelled("status", tally.httpResponses),
    ["status"],
  );
  add.counter("log_lines_total", "Warnings and errors", () => labelled("level", tally.logLines), ["level"]);
  if (certificateEnd() === undefined) return;
  add.gauge(
    "certificate_expiry_timestamp_seconds",
    "When the certificate in use ends",
    () => (certificateEnd() ?? 0) / 1000,
  );
}

function measureCluster(add: Instruments, { cores }: Measured): void {
  if (cores.cluster === undefined) return;
  const gauge = (name: string, help: string, read: (cluster: ClusterSight) => number | boolean): void =>
    add.gauge(`cluster_${name}`, help, () => Number(cores.cluster && read(cores.cluster)));
  gauge("nodes", "Live nodes, with this one", ({ membership }) => membership.members.length);
  gauge("partitions", "Partitions that this node holds", ({ partitions }) => partitions);
  gauge(
    "ownerless_partitions",
    "Partitions that no node owns",
    ({ membership }) => ALL_PARTITIONS.filter((partition) => membership.ownerOf(partition) === undefined).length,
  );
  gauge("leases_current", "1 while this node's leases are current", ({ membership }) => membership.isCurrent);
  gauge("nats_linked", "1 while this node can reach NATS", ({ isLinked }) => isLinked);
  gauge(
    "waiting_letters",
    "Messages and errands that wait for a partition's owner",
    ({ lettersWaiting }) => lettersWaiting,
  );
}

/** Starts to measure. Returns what makes a scrape's text. */
export function measure(measured: Measured): () => Promise<string> {
  const instruments = new Instruments();
  const { registry } = instruments;
  for (const part of [measureSip, measureState, measureMedia, measureStore, measureServer, measureCluster]) {
    part(instruments, measured);
  }
  collectDefaultMetrics({ register: registry });
  for (const name of MISNAMED) registry.removeSingleMetric(name);
  return async () => {
    await measured.tally.mediaProcesses.refresh();
    return registry.metrics();
  };
}
