import { randomBytes } from "node:crypto";
import { hostname } from "node:os";
import { startMixer, type Mixer } from "../mixer/index.ts";
import { Sockets, systemClock } from "../sip/index.ts";
import { openDirectory } from "./accounts/index.ts";
import { isLocalOnly, type BannerFacts } from "./banner.ts";
import { CertificateFiles } from "./certificate-files.ts";
import type { Settings } from "./config/index.ts";
import { doneWithin } from "./deadline.ts";
import { Health } from "./health.ts";
import { listen, readSettingFile } from "./listen.ts";
import type { Log } from "./log.ts";
import { loggingChanges } from "./logged-changes.ts";
import type { MediaProcesses } from "./metrics/media-processes.ts";
import { Tally } from "./metrics/tally.ts";
import { ownDomain } from "./own-domain.ts";
import { folderForRecordings } from "./recording-folder.ts";
import { watchSharing } from "./recording-marks.ts";
import { cplServices } from "./routing/cpl-services.ts";
import { PATIENCE, serveAlone, type Serving } from "./serving.ts";
import type { Store } from "./store/index.ts";
import { Teardown } from "./teardown.ts";
import { generatedIdentity, type Identity } from "./web/certificate.ts";
import { DualListener } from "./web/dual-listener.ts";
import { Front } from "./web/front.ts";

export interface RunningServer extends BannerFacts {
  /** Resolves if another server takes the database. This one can then store nothing. */
  readonly displaced: Promise<undefined>;
  /** Reads the certificate again. */
  reload(): Promise<void>;
  /** Phones' calls are kept for the next start, unless `calls` says that there will be none. */
  stop(calls?: "keep" | "end"): Promise<void>;
}

/** For the rest of a message to follow its first byte: the life of a transaction. */
const MESSAGE_TIMEOUT = 32_000;
/** For each thing that only has to be closed. */
const CLOSING_TIME = 500;
const DISPLACEMENT_CHECK = 500;

/** A media process that hangs would not notice that we have gone. */
async function closeMedia(mixer: Mixer, processes: MediaProcesses, log: Log): Promise<void> {
  const closing = mixer.close();
  if (await doneWithin(PATIENCE, closing)) return;
  log("warn", "Media did not close in time; any process that is left is killed");
  processes.kill();
  await closing;
}

function displacement(serving: Serving, teardown: Teardown): Promise<undefined> {
  return new Promise((resolve) => {
    const check = setInterval(() => serving.isDisplaced() && resolve(undefined), DISPLACEMENT_CHECK).unref();
    teardown.add("the check of the lock", CLOSING_TIME, () => clearInterval(check));
  });
}

/**
 * Joins the core to real sockets, storage, time and media, and takes over the closing of `store`.
 * If any part fails, those before it are closed.
 */
export async function startServer(settings: Settings, store: Store, output: Log): Promise<RunningServer> {
  const tally = new Tally();
  const log = tally.listeningTo(output);
  const teardown = new Teardown(log);
  try {
    return await assemble(settings, loggingChanges(store, log), { log, tally, teardown });
  } catch (error) {
    await teardown.run();
    throw error;
  }
}

/** After a restart meetings are silent until the core starts, so whatever SIP can do without comes after that. */
async function assemble(
  settings: Settings,
  store: Store,
  { log, tally, teardown }: { log: Log; tally: Tally; teardown: Teardown },
): Promise<RunningServer> {
  const onFault = (err: unknown): void => log("error", "Internal error", { err });
  const measured = settings.metricsToken !== undefined;
  const clock = measured ? tally.countingTimers(systemClock(onFault)) : systemClock(onFault);

  teardown.add("the database", CLOSING_TIME, () => store.close());
  const health = new Health(log);
  const cluster = settings.nats === undefined ? undefined : new (await import("./cluster/index.ts")).Cluster(settings);
  const directory = await openDirectory(cluster?.storeOver(store) ?? store, settings);
  teardown.add("the database's lock", CLOSING_TIME, () => directory.close());
  await directory.followCommands({ shared: cluster !== undefined });
  // Before the lock goes, or the next server might load what is about to be overwritten.
  teardown.add("queued writes", PATIENCE, () => store.writes.waiting > 0 && store.writes.probe());

  const { host, mediaPorts: ports, mediaProcesses: processes, prompts, tlsCert, tlsKey } = settings;
  const mixer = startMixer({
    host,
    ports,
    processes,
    prompts,
    mediaTimeoutMs: 1000 * settings.mediaTimeout,
    log: tally.mediaProcesses.listeningTo(log),
  });
  const cpl = cplServices(settings, log);
  teardown.add("media, recordings and mail", PATIENCE + CLOSING_TIME, () =>
    Promise.all([closeMedia(mixer, tally.mediaProcesses, log), cpl.close()]),
  );

  const ca = settings.tlsCa === undefined ? undefined : await readSettingFile("--tls-ca", settings.tlsCa);
  const sockets = new Sockets({ ...settings, ca, messageTimeout: MESSAGE_TIMEOUT });
  const files =
    tlsCert === undefined || tlsKey === undefined
      ? undefined
      : await CertificateFiles.open({ tlsCert, tlsKey }, systemClock(onFault), log);
  const identity = async (): Promise<Identity> => {
    const hosts = [settings.domain, settings.publicAddress, "localhost", hostname(), ...sockets.interfaces.addresses];
    return (
      files?.identity ??
      generatedIdentity(
        store.facts,
        hosts.filter((name) => name !== undefined),
        Date.now(),
      )
    );
  };
  const front = new Front({ settings, sockets, health, tally, onFault });
  const web = new DualListener({ identity, handlers: front, maxConnections: settings.maxConnections, onFault });
  teardown.add("sockets", CLOSING_TIME, () => (files?.close(), Promise.all([sockets.close(), web.close()])));
  const listening = await listen(settings, sockets, web, files?.identity);
  files?.follow((renewed) => (sockets.present(renewed), web.present(renewed)));
  const domain = ownDomain(settings, {
    addresses: () => sockets.interfaces.addresses,
    sipPort: listening.sipPort,
    ports: Object.values(listening).filter((port) => port !== undefined),
    isOtherNode: cluster && ((host, port) => cluster.ends.includes(host, port)),
  });

  const routeKey = await store.secret("record-route");
  const parts = { settings, domain, directory, mixer, cpl, routeKey, clock, sockets, log, onFault };
  const serving = await (cluster?.serve({ ...parts, ports: listening, mediaProcesses: tally.mediaProcesses }) ??
    serveAlone(parts));
  const { cores, signIns, writes } = serving;
  health.watch(serving);
  front.takesSip = true;
  log("debug", "SIP is being served", { milliseconds: Math.round(performance.now()) });
  let callsAtStop: "keep" | "end" | undefined;
  teardown.add("calls", PATIENCE, () => serving.stop(callsAtStop));
  teardown.add("requests in flight", (cluster === undefined ? 1 : 2) * PATIENCE + CLOSING_TIME, () =>
    Promise.all([serving.drain(), doneWithin(PATIENCE, front.answered())]),
  );

  if (cores.cluster !== undefined) {
    const stop = watchSharing(folderForRecordings(settings), cores.cluster.membership, log);
    teardown.add("the check of the folder for recordings", CLOSING_TIME, stop);
  }
  if (measured) {
    const { measure } = await import("./metrics/metrics.ts");
    front.scrape = measure({ tally, cores, sockets, web, writes, health, certificateEnd: () => files?.end });
  }
  const ticketKey = cluster === undefined ? randomBytes(32) : await store.secret("tickets");
  const { site } = await import("./web/site.ts");
  front.site = await site({ settings, directory, signIns, cores, ticketKey, domain: domain.name, log }, log);
  // On loopback browsers need no HTTPS, so a certificate is made only if one asks for it.
  if (!isLocalOnly(host)) await web.certify();

  // Last, so that no later failure can lose a password that is shown only once.
  const adminPassword = await directory.ensureAdmin();
  health.phase = "serving";
  return {
    ...listening,
    address: settings.publicAddress ?? sockets.interfaces.addresses[0] ?? host,
    host,
    domain: domain.name,
    adminPassword,
    displaced: displacement(serving, teardown),
    reload: async () => files?.reload() ?? log("info", "There is nothing to reload, since tls-cert is not set"),
    stop(calls) {
      callsAtStop ??= calls;
      health.phase = "stopping";
      return teardown.run();
    },
  };
}
