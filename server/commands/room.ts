import type { Command } from "commander";
import { administer, storeCommand, type StoreFlags } from "./administer.ts";
import { print, printJson, printTable } from "./output.ts";

interface RoomFlags extends StoreFlags {
  readonly pin?: string;
  readonly owner?: readonly string[];
  readonly relay?: boolean;
}

/** `--no-pin` and `--no-owner` give false. */
interface ChangeFlags extends StoreFlags {
  readonly pin?: string | false;
  readonly owner?: readonly string[] | false;
}

function collect(user: string, earlier: readonly string[] | false | undefined): string[] {
  return [...(earlier || []), user];
}

export function defineRoomCommands(program: Command): void {
  const room = program.command("room").description("Add, change, list and remove standing rooms");
  storeCommand(room, "add <NAME>", "Add a standing room")
    .option("--pin <DIGITS>", "Digits that a caller must give")
    .option("--owner <USER>", "A user who moderates it; may be repeated", collect)
    .option("--relay", "Pass everyone's audio and video on unchanged instead of mixing")
    .action(add);
  storeCommand(room, "set <NAME>", "Change a standing room's PIN or owners")
    .option("--pin <DIGITS>", "Digits that a caller must give")
    .option("--no-pin", "Take the PIN away")
    .option("--owner <USER>", "A user who moderates it, in place of its owners; may be repeated", collect)
    .option("--no-owner", "Leave it to the admins")
    .action(set);
  storeCommand(room, "list", "List standing rooms").option("--json", "Print JSON").action(list);
  storeCommand(room, "remove <NAME>", "Remove a standing room").action(remove);
}

async function add(name: string, flags: RoomFlags): Promise<void> {
  const { pin, relay, owner: owners } = flags;
  await administer(flags, (administration) => administration.addRoom({ name, pin, relay, owners }));
  print(`Added room ${name.toLowerCase()}.`);
}

async function set(name: string, flags: ChangeFlags): Promise<void> {
  const { pin, owner } = flags;
  if (pin === undefined && owner === undefined) throw new Error("Give --pin, --no-pin, --owner or --no-owner.");
  const change = { pin: pin === false ? null : pin, owners: owner === false ? [] : owner };
  await administer(flags, (administration) => administration.changeRoom(name, change));
  print(`Changed room ${name.toLowerCase()}.`);
}

async function list(flags: StoreFlags & { json?: boolean }): Promise<void> {
  const entries = await administer(flags, (administration) => administration.list());
  const rooms = entries.filter((entry) => entry.kind === "room");
  if (flags.json) {
    return printJson(rooms.map(({ name, relay, pin, owners = [] }) => ({ name, relay, pin: pin ?? null, owners })));
  }
  if (rooms.length === 0) return print('No rooms. Add one with "moim room add NAME".');
  printTable(
    ["NAME", "MEDIA", "PIN", "OWNERS"],
    rooms.map(({ name, relay, pin, owners = [] }) => [name, relay ? "relay" : "mixed", pin ?? "", owners.join(", ")]),
  );
}

async function remove(name: string, flags: StoreFlags): Promise<void> {
  await administer(flags, (administration) => administration.remove("room", name));
  print(`Removed room ${name.toLowerCase()}.`);
}
