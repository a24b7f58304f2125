import { X509Certificate } from "node:crypto";
import { hostname } from "node:os";
import { setTimeout as delay } from "node:timers/promises";
import { startMixer } from "../mixer/index.ts";
import { Endpoint, Sockets, systemClock, systemResolver, type RecordStore } from "../sip/index.ts";
import { openDirectory } from "./accounts/index.ts";
import { SignIns } from "./accounts/sign-ins.ts";
import type { BannerFacts } from "./banner.ts";
import type { Settings } from "./config/index.ts";
import { Core } from "./core.ts";
import { Health } from "./health.ts";
import { Tally } from "./metrics/tally.ts";
import { serveMonitoring } from "./web/monitoring.ts";
import { givenIdentity, listen, readSettingFile } from "./listen.ts";
import type { Log } from "./log.ts";
import { ownDomain } from "./own-domain.ts";
import { cplServices } from "./routing/cpl-services.ts";
import { openStore } from "./store/index.ts";
import type { ApiParts } from "./web/routes/context.ts";
import { generatedIdentity } from "./web/certificate.ts";
import { DualListener } from "./web/dual-listener.ts";
import { site } from "./web/site.ts";

export interface RunningServer extends BannerFacts {
  stop(): Promise<void>;
}

/** For the rest of a message to follow its first byte: the life of a transaction. */
const MESSAGE_TIMEOUT = 32_000;
/** For the last BYEs to leave before their sockets close. */
const GOODBYE_TIME = 100;

/** Joins the core to real sockets, storage, time and media. If any part fails, those before it are closed. */
export async function startServer(settings: Settings, output: Log): Promise<RunningServer> {
  const tally = new Tally();
  const log = tally.listeningTo(output);
  const undo: (() => void | Promise<unknown>)[] = [];
  async function stop(): Promise<void> {
    for (let step = undo.pop(); step !== undefined; step = undo.pop()) await step();
  }
  const onFault = (err: unknown): void => log("error", "Internal error", { err });

  try {
    const store = await openStore(settings);
    undo.push(() => store.close());
    const health = new Health(store.writes, log);
    const directory = await openDirectory(store, settings);
    undo.push(() => directory.close());
    await directory.followCommands();

    const { host, mediaPorts: ports, mediaProcesses: processes, prompts } = settings;
    const mixer = startMixer({ host, ports, processes, prompts, mediaTimeoutMs: 1000 * settings.mediaTimeout, log });
    undo.push(() => mixer.close());

    const ca = settings.tlsCa === undefined ? undefined : await readSettingFile("--tls-ca", settings.tlsCa);
    const sockets = new Sockets({ ...settings, ca, messageTimeout: MESSAGE_TIMEOUT });
    const given = await givenIdentity(settings);
    const hosts = [settings.domain, settings.publicAddress, "localhost", hostname(), ...sockets.interfaces.addresses];
    const identity =
      given ??
      (await generatedIdentity(
        store.facts,
        hosts.filter((name) => name !== undefined),
        Date.now(),
      ));
    const ready: { api?: ApiParts; scrape?: () => Promise<string> } = {};
    const pages = await site(sockets, () => ready.api, log);
    const monitored = { health, metricsToken: settings.metricsToken, scrape: () => ready.scrape?.(), onFault };
    const web = new DualListener(
      identity,
      {
        ...pages,
        request: (request, response) =>
          serveMonitoring(monitored, request, response) || pages.request(request, response),
      },
      settings.maxConnections,
    );
    undo.push(() => Promise.all([sockets.close(), web.close()]));
    const listening = await listen(settings, sockets, web, given);
    const domain = ownDomain(settings, {
      addresses: () => sockets.interfaces.addresses,
      sipPort: listening.sipPort,
      ports: Object.values(listening).filter((port) => port !== undefined),
    });

    const routeKey = await store.secret("record-route");
    const records = <T>(kind: string): RecordStore<T> => store.records(kind);
    const clock =
      settings.metricsToken === undefined ? systemClock(onFault) : tally.countingTimers(systemClock(onFault));
    const endpoint = new Endpoint({ ...settings, clock, transport: sockets, resolver: systemResolver, onFault });
    const signIns = new SignIns(directory, records("sign-ins"), clock);
    await signIns.restore();
    directory.onRemoved((_kind, name) => signIns.dismiss(name));
    const cpl = cplServices(settings, log);
    undo.push(() => cpl.close());
    const core = new Core({
      settings,
      endpoint,
      domain,
      directory,
      signIns,
      mixer,
      records,
      orders: store.orders(),
      cpl,
      routeKey,
      log,
    });
    await core.start();
    undo.push(() => {
      core.stop();
      return delay(GOODBYE_TIME);
    });

    if (settings.metricsToken !== undefined) {
      const { measure } = await import("./metrics/metrics.ts");
      const certificateEnd = (): number | undefined => given && Date.parse(new X509Certificate(given.cert).validTo);
      ready.scrape = measure({ tally, core, sockets, web, store, health, certificateEnd });
    }

    // Last, so that no later failure can lose a password that is shown only once.
    const adminPassword = await directory.ensureAdmin();
    ready.api = { settings, directory, signIns, core, domain: domain.name };
    health.phase = "serving";
    const address = settings.publicAddress ?? sockets.interfaces.addresses[0] ?? host;
    return { ...listening, address, host, domain: domain.name, adminPassword, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
