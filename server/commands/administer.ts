import type { Command } from "commander";
import { Administration } from "../accounts/index.ts";
import type { DeviceAdministration } from "../accounts/devices.ts";
import { resolveSettings, type Flags, type Settings } from "../config/index.ts";
import { openStore, type Store, type StoreLocation } from "../store/index.ts";
import { withSettingsFlags } from "./settings-flags.ts";

export type StoreFlags = Pick<Flags, "config" | "data" | "database">;

/** A subcommand that works on the store, and so takes the flags that say where it is. */
export function storeCommand(parent: Command, usage: string, description: string): Command {
  return withSettingsFlags(parent.command(usage).description(description), ["data", "database"]);
}

export function settingsFor({ config, data, database }: StoreFlags): Promise<Settings> {
  return resolveSettings({ config, data, database });
}

export async function withStore<T>(
  flags: StoreFlags,
  work: (store: Store, settings: Settings) => Promise<T>,
): Promise<T> {
  const settings = await settingsFor(flags);
  return withStoreAt(settings, (store) => work(store, settings));
}

export async function withStoreAt<T>(location: StoreLocation, work: (store: Store) => Promise<T>): Promise<T> {
  const store = await openStore(location);
  try {
    return await work(store);
  } finally {
    await store.close();
  }
}

export function administer<T>(flags: StoreFlags, work: (administration: Administration) => Promise<T>): Promise<T> {
  return withStore(flags, (store, settings) => work(new Administration(store, settings)));
}

export async function administerDevices<T>(
  flags: StoreFlags,
  work: (devices: DeviceAdministration) => Promise<T>,
): Promise<T> {
  const { DeviceAdministration } = await import("../accounts/devices.ts");
  return withStore(flags, (store) => work(new DeviceAdministration(store)));
}
