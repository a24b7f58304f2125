import type { Command } from "commander";
import { administer, storeCommand, type StoreFlags } from "./administer.ts";
import { print, printJson, printTable } from "./output.ts";

export function defineRoomCommands(program: Command): void {
  const room = program.command("room").description("Add, list and remove standing rooms");
  storeCommand(room, "add <NAME>", "Add a standing room")
    .option("--pin <DIGITS>", "Digits that a caller must give")
    .option("--relay", "Pass everyone's audio and video on unchanged instead of mixing")
    .action(add);
  storeCommand(room, "list", "List standing rooms").option("--json", "Print JSON").action(list);
  storeCommand(room, "remove <NAME>", "Remove a standing room").action(remove);
}

async function add(name: string, flags: StoreFlags & { pin?: string; relay?: boolean }): Promise<void> {
  await administer(flags, (administration) => administration.addRoom({ name, pin: flags.pin, relay: flags.relay }));
  print(`Added room ${name.toLowerCase()}.`);
}

async function list(flags: StoreFlags & { json?: boolean }): Promise<void> {
  const entries = await administer(flags, (administration) => administration.list());
  const rooms = entries.filter((entry) => entry.kind === "room");
  if (flags.json) return printJson(rooms.map(({ name, relay, pin }) => ({ name, relay, pin: pin ?? null })));
  if (rooms.length === 0) return print('No rooms. Add one with "moim room add NAME".');
  printTable(
    ["NAME", "MEDIA", "PIN"],
    rooms.map(({ name, relay, pin }) => [name, relay ? "relay" : "mixed", pin ?? ""]),
  );
}

async function remove(name: string, flags: StoreFlags): Promise<void> {
  await administer(flags, (administration) => administration.remove("room", name));
  print(`Removed room ${name.toLowerCase()}.`);
}
