#!/usr/bin/env node
import { createRequire } from "node:module";
import { Command, CommanderError } from "commander";
import { defineBackupCommands } from "./commands/backup.ts";
import { defineClusterCommands } from "./commands/cluster.ts";
import { defineContactCommands } from "./commands/contact.ts";
import { defineCplCommands } from "./commands/cpl.ts";
import { defineDoctorCommand } from "./commands/doctor.ts";
import { fail } from "./commands/output.ts";
import { defineRoomCommands } from "./commands/room.ts";
import { defineRouteCommand } from "./commands/route.ts";
import { defineServeCommand } from "./commands/serve.ts";
import { defineTraceCommand } from "./commands/trace.ts";
import { defineUserCommands } from "./commands/user.ts";

const { version, description } = createRequire(import.meta.url)("moim/package.json") as {
  version: string;
  description: string;
};

const program = new Command("moim")
  .description(description)
  .version(version)
  .enablePositionalOptions()
  .configureOutput({ outputError: () => undefined })
  .exitOverride();

defineServeCommand(program);
defineUserCommands(program);
defineRoomCommands(program);
defineContactCommands(program);
defineCplCommands(program);
defineRouteCommand(program);
defineTraceCommand(program);
defineBackupCommands(program);
defineClusterCommands(program);
defineDoctorCommand(program);

// A reader such as `head` may leave before a listing ends.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") fail(`Cannot write the output: ${error.message}.`);
});

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof CommanderError)) fail(error instanceof Error ? error.message : String(error));
  else if (error.exitCode === 0 || error.code === "commander.help") process.exitCode = error.exitCode;
  else fail(error.message.replace(/^error: /, "").replaceAll("\n", " "));
}
