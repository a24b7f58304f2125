// The life of the server's process. It loads little, so that signals are handled and the store opens early.
import { setTimeout as delay } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import type { Settings } from "./config/index.ts";
import { doneWithin } from "./deadline.ts";
import { lossy } from "./log-output.ts";
import { openLog, type ProcessLog } from "./log.ts";
import { stopSignal } from "./signals.ts";
import type { RunningServer } from "./start.ts";
import { openStore } from "./store/index.ts";
import { VERSION } from "./version.ts";

/** Docker kills 10 s after its signal. */
const LONGEST_STOP = 8000;
/** A start that has been told to stop may finish, so that the first password is shown. */
const LAST_OF_A_START = 3000;
const LAST_LINES = 200;

const DISPLACED =
  "Another Moim server took over the PostgreSQL database while this one was cut off, so this one stopped.";

function logAccidents(log: ProcessLog): void {
  // What was acknowledged is stored, so a restart is safer than going on from a state that nobody foresaw.
  process.on("uncaughtException", (err) => {
    log("fatal", "An uncaught error ends the server", { err });
    process.exit(1);
  });
  process.on("unhandledRejection", (err) => log("error", "Internal error", { err }));
  process.removeAllListeners("warning").on("warning", (err) => log("warn", "Node gave a warning", { err }));
}

/** It comes after the start, since a changed flag voids Node's code cache. */
function tuneCollector(): void {
  // V8 would place objects of a kind that has mostly lasted among the old ones. Those of that kind which end soon
  // then keep their whole call from being collected.
  setFlagsFromString("--no-allocation-site-pretenuring");
  // Left alone, it collects the whole heap as often as 3% of the time allows, which under load is every few seconds.
  if (process.execArgv.some((flag) => /^--heap.growing.percent/.test(flag))) return;
  setFlagsFromString("--heap-growing-percent=100");
}

async function start(settings: Settings, log: ProcessLog): Promise<RunningServer> {
  // The store's thread starts while this one loads the rest.
  const [store, { startServer }, { banner }] = await Promise.all([
    openStore(settings),
    import("./start.ts"),
    import("./banner.ts"),
  ]);
  const server = await startServer(settings, store, log);
  tuneCollector();
  const { domain, host, sipPort, tlsPort, httpPort } = server;
  const database = settings.database === undefined ? "embedded" : "PostgreSQL";
  log("info", "The server has started", {
    version: VERSION,
    node: process.version,
    pid: process.pid,
    domain,
    host,
    sipPort,
    tlsPort,
    httpPort,
    database,
  });
  lossy(process.stdout.removeAllListeners("error"), () => undefined).write(banner(server));
  return server;
}

/** Ends the process, since a database or a reader of the log that has frozen would keep it alive. */
export async function serve(settings: Settings): Promise<never> {
  const log = openLog(settings.logLevel);
  logAccidents(log);
  const signalled = stopSignal(
    () =>
      void starting.then(
        (server) => server.reload(),
        () => undefined,
      ),
  );
  const starting = start(settings, log);

  const signal = await Promise.race([signalled, starting.then((server) => server.displaced)]);
  if (signal === undefined) log("fatal", "Another server has taken over the database; this one is stopping");
  else log("info", "The server is stopping", { signal });

  // SIGTERM is usually the first half of a restart. After Ctrl-C or a hang-up, nobody will start us again.
  const calls = signal === "SIGINT" || signal === "SIGHUP" ? "end" : "keep";
  const stop = async (): Promise<void> => {
    if (await doneWithin(LAST_OF_A_START, starting)) await (await starting).stop(calls);
  };
  if (!(await doneWithin(LONGEST_STOP, stop()))) log("warn", "The server could not finish stopping in time");
  if (signal === undefined) throw new Error(DISPLACED);
  log("info", "The server has stopped");
  if (process.stderr.writableLength + process.stdout.writableLength > 0) await delay(LAST_LINES);
  process.exit(0);
}
