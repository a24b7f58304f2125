import type { Command } from "commander";
import { resolveSettings, type Flags } from "../config/index.ts";
import { reasonOf } from "../config/system-error.ts";
import type { Finding } from "../doctor/index.ts";
import { counted, print, printJson } from "./output.ts";
import { withSettingsFlags } from "./settings-flags.ts";

export function defineDoctorCommand(program: Command): void {
  const command = program.command("doctor").description("Check the settings of serve against this machine");
  withSettingsFlags(command.option("--json", "Print JSON")).action(doctor);
}

async function doctor({ json, ...flags }: Flags & { json?: boolean }): Promise<void> {
  const { examine } = await import("../doctor/index.ts");
  const findings = await resolveSettings(flags).then(examine, (error: unknown): Finding[] => [
    { check: "settings", status: "failure", message: reasonOf(error), remedy: "Mend that, and run this again." },
  ]);
  const count = (wanted: Finding["status"]): number => findings.filter(({ status }) => status === wanted).length;
  if (count("failure") > 0) process.exitCode = 1;
  if (json) return printJson(findings);

  for (const finding of findings) {
    print(`${finding.status.padEnd(9)}${finding.check.padEnd(13)}${finding.message}`);
    if (finding.status !== "ok") print(`${"".padEnd(22)}${finding.remedy}`);
  }
  print("");
  print(`${counted(count("failure"), "failure")}, ${counted(count("warning"), "warning")}.`);
}
