import type { Command } from "commander";
import { resolveSettings, type Flags, type SettingName } from "../config/index.ts";
import { withStoreAt } from "./administer.ts";
import { print } from "./output.ts";
import { withSettingsFlags } from "./settings-flags.ts";

interface RouteFlags extends Flags {
  readonly at?: string;
  readonly header?: readonly string[];
  readonly codecs?: string;
}

/** Those of the server's settings that decide where a call goes. */
const SETTINGS: readonly SettingName[] = [
  "data",
  "database",
  "domain",
  "host",
  "publicAddress",
  "sipPort",
  "proxyMode",
  "ringTime",
  "trunks",
  "outboundUsers",
];

const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:?\d\d)?)?$/i;

/** A time without an offset is this machine's. */
function timeOf(text: string): number {
  const [, date = "", clock = "00:00", offset = ""] = ISO_TIME.exec(text.trim()) ?? [];
  const time = Date.parse(`${date}T${clock}${offset.toUpperCase()}`);
  // Date.parse rolls 30 February over into March.
  if (!Number.isNaN(time) && new Date(date).toISOString().startsWith(date)) return time;
  throw new Error(
    `--at must be a time such as 2027-03-01T18:30 or 2027-03-01T18:30+09:00, not ${JSON.stringify(text)}.`,
  );
}

export function defineRouteCommand(program: Command): void {
  const command = program
    .command("route <CALLER> <CALLEE>")
    .description("Explain which devices a call would ring, in what order and why");
  withSettingsFlags(command, SETTINGS)
    .option("--at <TIME>", "The time that scripts see (default: now)")
    .option("--header <HEADER>", "A header of the call; may be repeated", (one, all?: string[]) => [
      ...(all ?? []),
      one,
    ])
    .option("--codecs <LIST>", "The codecs that the caller offers")
    .action(async (caller: string, callee: string, flags: RouteFlags) => {
      const at = flags.at === undefined ? Date.now() : timeOf(flags.at);
      const codecs = flags.codecs?.split(/[\s,]+/).filter(Boolean) ?? [];
      const { explainCall } = await import("../routing/explain.ts");
      const call = { caller, callee, at, headers: flags.header ?? [], codecs };
      const settings = await resolveSettings(flags);
      for (const line of await withStoreAt(settings, (store) => explainCall(store, settings, call))) print(line);
    });
}
