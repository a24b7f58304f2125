import { hostname } from "node:os";
import { setTimeout as delay } from "node:timers/promises";
import { startMixer } from "../mixer/index.ts";
import { Endpoint, Sockets, systemClock, systemResolver, type RecordStore } from "../sip/index.ts";
import { openDirectory } from "./accounts/index.ts";
import { SignIns } from "./accounts/sign-ins.ts";
import type { BannerFacts } from "./banner.ts";
import type { Settings } from "./config/index.ts";
import { Core } from "./core.ts";
import { givenIdentity, listen, readSettingFile } from "./listen.ts";
import type { Log } from "./log.ts";
import { ownDomain } from "./own-domain.ts";
import { cplServices } from "./routing/cpl-services.ts";
import { openStore, type Store } from "./store/index.ts";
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

/** Record stores that log when writes begin to fail and when they work again, not once for each. */
function watchedRecords(store: Store, log: Log): <T>(kind: string) => RecordStore<T> {
  let failing = false;
  const worked = (): void => {
    if (failing) log("info", "The database takes writes again");
    failing = false;
  };
  const failed = (err: unknown): never => {
    if (!failing) log("error", "The database refused a write; changes get 503 until it recovers", { err });
    failing = true;
    throw err;
  };
  return <T>(kind: string): RecordStore<T> => {
    const records = store.records<T>(kind);
    return {
      load: () => records.load(),
      put: (address, key, record) => records.put(address, key, record).then(worked, failed),
      delete: (address, key) => records.delete(address, key).then(worked, failed),
    };
  };
}

/** Joins the core to real sockets, storage, time and media. If any part fails, those before it are closed. */
export async function startServer(settings: Settings, log: Log): Promise<RunningServer> {
  const undo: (() => void | Promise<unknown>)[] = [];
  async function stop(): Promise<void> {
    for (let step = undo.pop(); step !== undefined; step = undo.pop()) await step();
  }
  const onFault = (err: unknown): void => log("error", "Internal error", { err });

  try {
    const store = await openStore(settings);
    undo.push(() => store.close());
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
    const ready: { api?: ApiParts } = {};
    const web = new DualListener(identity, await site(sockets, () => ready.api, log), settings.maxConnections);
    undo.push(() => Promise.all([sockets.close(), web.close()]));
    const listening = await listen(settings, sockets, web, given);
    const domain = ownDomain(settings, {
      addresses: () => sockets.interfaces.addresses,
      sipPort: listening.sipPort,
      ports: Object.values(listening).filter((port) => port !== undefined),
    });

    const routeKey = await store.secret("record-route");
    const records = watchedRecords(store, log);
    const clock = systemClock(onFault);
    const signIns = new SignIns(directory, records("sign-ins"), clock);
    await signIns.restore();
    directory.onRemoved((_kind, name) => signIns.dismiss(name));
    const cpl = cplServices(settings, log);
    undo.push(() => cpl.close());
    const core = new Core({
      settings,
      endpoint: new Endpoint({ ...settings, clock, transport: sockets, resolver: systemResolver, onFault }),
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

    // Last, so that no later failure can lose a password that is shown only once.
    const adminPassword = await directory.ensureAdmin();
    ready.api = { settings, directory, signIns, core, domain: domain.name };
    const address = settings.publicAddress ?? sockets.interfaces.addresses[0] ?? host;
    return { ...listening, address, host, domain: domain.name, adminPassword, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
