import type { Command } from "commander";
import { definitions, type SettingName } from "../config/index.ts";

/** Adds `--config` and the flags of the named settings, or of all. */
export function withSettingsFlags(command: Command, only?: readonly SettingName[]): Command {
  command.option("--config <FILE>", "TOML file of settings");
  for (const { name, key, placeholder, meaning, shownDefault } of definitions) {
    if (only !== undefined && !only.includes(name)) continue;
    // Commander is not given the default, which would then override variables and the file.
    command.option(`--${key} <${placeholder}>`, shownDefault ? `${meaning} (default: ${shownDefault})` : meaning);
  }
  return command;
}
