// The SIP side of a running server: a lone core, or a node of a cluster.
import { setTimeout as delay } from "node:timers/promises";
import { systemResolver, type Clock, type RecordStore, type Sockets } from "../sip/index.ts";
import type { Directory } from "./accounts/index.ts";
import { SignIns } from "./accounts/sign-ins.ts";
import { Core } from "./core.ts";
import { loneCore, type Cores } from "./cores.ts";
import { DrainingEndpoint } from "./draining-endpoint.ts";
import type { Writes } from "./store/index.ts";
import type { CoreParts } from "./wiring/parts.ts";

export interface ServingParts extends Pick<CoreParts, "settings" | "domain" | "mixer" | "cpl" | "routeKey" | "log"> {
  readonly directory: Directory;
  readonly clock: Clock;
  readonly sockets: Sockets;
  readonly onFault: (error: unknown) => void;
}

export interface Serving {
  readonly cores: Cores;
  readonly signIns: SignIns;
  readonly writes: Writes;
  /** Why it cannot serve at the moment, if the database is not the cause. */
  trouble(): string | undefined;
  /** Another server has taken its place. */
  isDisplaced(): boolean;
  /** Takes no new work, and answers what is in flight. */
  drain(): Promise<void>;
  /** Phones' calls are kept for whoever serves them next, unless `calls` says that nobody will. */
  stop(calls: "keep" | "end" | undefined): Promise<void>;
}

/** For each thing that a stop waits on: requests in flight, media, queued writes. */
export const PATIENCE = 2000;
/** For the last BYEs to leave before their sockets close. */
const GOODBYE_TIME = 100;

export async function serveAlone(parts: ServingParts): Promise<Serving> {
  const { settings, directory, clock, sockets, onFault } = parts;
  const { store } = directory;
  const records = <T>(kind: string): RecordStore<T> => store.records(kind);
  const signIns = new SignIns(directory, records("sign-ins"), clock);
  await signIns.restore();
  directory.onRemoved((_kind, name) => signIns.dismiss(name));
  const endpoint = new DrainingEndpoint({ ...settings, clock, transport: sockets, resolver: systemResolver, onFault });
  const core = new Core({ ...parts, endpoint, signIns, records, orders: store.orders() });
  // The directory also checks every few seconds, which catches sign-ins that have lapsed.
  directory.onCommand(async () => core.identity.guards.browsers.review());
  await core.start();
  return {
    cores: loneCore(core),
    signIns,
    writes: store.writes,
    trouble: () => undefined,
    isDisplaced: () => store.commands.displaced,
    drain: () => (core.drain(), endpoint.drain(PATIENCE)),
    stop: (calls) => core.stop(calls).then(() => delay(GOODBYE_TIME)),
  };
}
