import type { RecordingFiles } from "../../focus/index.ts";
import type { Mixer } from "../../mixer/index.ts";
import type { Binding, OrderQueue } from "../../proxy/index.ts";
import type { Dialogs, Domain, Endpoint, ExpiryLimits, Notifier, RecordStore } from "../../sip/index.ts";
import type { Account, Directory } from "../accounts/index.ts";
import type { SignIns } from "../accounts/sign-ins.ts";
import type { Settings } from "../config/index.ts";
import type { Log } from "../log.ts";
import type { CplServices } from "../routing/cpl-services.ts";
import type { Elsewhere } from "./elsewhere.ts";
import type { Household } from "./household.ts";

/** What the core is given, real or virtual. */
export interface CoreParts {
  readonly settings: Settings;
  readonly endpoint: Endpoint;
  readonly domain: Domain;
  readonly directory: Pick<Directory, "realm" | "user" | "room" | "hashOf" | "onRemoved" | "onCommand">;
  readonly signIns: Pick<SignIns, "hashOf">;
  readonly mixer: Mixer;
  /** The stored records of one kind. A kind's name is part of the stored format. */
  readonly records: <T>(kind: string) => RecordStore<T>;
  /** The folder that the settings name, unless given. */
  readonly recordingFiles?: RecordingFiles;
  readonly orders: OrderQueue;
  readonly cpl: Pick<CplServices, "mail" | "lookup">;
  /** Signs Record-Route. */
  readonly routeKey: Buffer;
  readonly log: Log;
  /** Both are absent for a core that holds every address. It is a household of one. */
  readonly elsewhere?: Elsewhere | undefined;
  readonly household?: Household | undefined;
}

/** What routing, presence and conferencing share. */
export interface SharedParts extends CoreParts {
  readonly household: Household;
  readonly dialogs: Dialogs;
  readonly notifier: Notifier;
  readonly expiry: ExpiryLimits;
  readonly account: (user: string) => Account | undefined;
  readonly exists: (user: string) => boolean;
  /** Of any user, wherever they are held. */
  readonly bindings: (user: string) => readonly Binding[];
}

/** One of those three, as the core drives it. */
export interface Department {
  /** Takes up what was stored. */
  restore(): Promise<void>;
  removed(kind: "user" | "room", name: string): void;
  /** With `keepCalls`, calls that the next start can resume are left up. Resolves once all is stored. */
  stop?(keepCalls: boolean): Promise<void>;
}
