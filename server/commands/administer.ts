import type { Command } from "commander";
import { Administration } from "../accounts/index.ts";
import { resolveSettings, type Flags } from "../config/index.ts";
import { openStore } from "../store/index.ts";
import { withSettingsFlags } from "./settings-flags.ts";

export type StoreFlags = Pick<Flags, "config" | "data" | "database">;

/** A subcommand that works on the store, and so takes the flags that say where it is. */
export function storeCommand(parent: Command, usage: string, description: string): Command {
  return withSettingsFlags(parent.command(usage).description(description), ["data", "database"]);
}

export async function administer<T>(
  { config, data, database }: StoreFlags,
  work: (administration: Administration) => Promise<T>,
): Promise<T> {
  const settings = await resolveSettings({ config, data, database });
  const store = await openStore(settings);
  try {
    return await work(new Administration(store, settings));
  } finally {
    await store.close();
  }
}
