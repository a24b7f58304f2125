import type { Command } from "commander";
import { resolveSettings, type Flags } from "../config/index.ts";
import { withSettingsFlags } from "./settings-flags.ts";

export function defineServeCommand(program: Command): void {
  withSettingsFlags(program.command("serve").description("Run the server")).action(async (flags: Flags) => {
    const settings = await resolveSettings(flags);
    const { serve } = await import("../serve.ts");
    await serve(settings);
  });
}
