import { createReadStream } from "node:fs";
import type { Command } from "commander";
import type { CheckedScript } from "../../proxy/index.ts";
import { reasonOf } from "../config/system-error.ts";
import { administerDevices, settingsFor, storeCommand, type StoreFlags } from "./administer.ts";
import { print, printDocument } from "./output.ts";

export function defineCplCommands(program: Command): void {
  const cpl = program.command("cpl").description("Set, show, check and remove a user's CPL script");
  storeCommand(cpl, "set <USER> [FILE]", "Check a script and store it (default: standard input)").action(set);
  storeCommand(cpl, "show <USER>", "Print the stored script").action(show);
  storeCommand(cpl, "check <USER> [FILE]", "Check a script and store nothing (default: the stored one)").action(check);
  storeCommand(cpl, "remove <USER>", "Remove the stored script").action(remove);
}

async function checked(bytes: Uint8Array, source: string, flags: StoreFlags): Promise<CheckedScript> {
  const { maxXmlDepth } = await settingsFor(flags);
  const script = (await import("../../proxy/index.ts")).checkScript(bytes, undefined, maxXmlDepth);
  if (!script.ok) throw new Error(`${source}: ${script.cause}`);
  return script.value;
}

async function scriptIn(file: string, flags: StoreFlags): Promise<CheckedScript> {
  const { MOST_SCRIPT_BYTES } = await import("../../proxy/index.ts");
  const source = file === "-" ? "Standard input" : file;
  if (file === "-" && process.stdin.isTTY) throw new Error("Name a file, or send the script to standard input.");
  const input: AsyncIterable<Buffer> = file === "-" ? process.stdin : createReadStream(file);
  let bytes = Buffer.alloc(0);
  try {
    for await (const chunk of input) {
      bytes = Buffer.concat([bytes, chunk]);
      if (bytes.length > MOST_SCRIPT_BYTES) break;
    }
  } catch (error) {
    throw new Error(`Cannot read ${source}: ${reasonOf(error)}.`, {
      cause: error,
    });
  }
  if (bytes.length === 0) throw new Error(`${source} is empty.`);
  return checked(bytes, source, flags);
}

async function storedText(user: string, flags: StoreFlags): Promise<string> {
  const text = await administerDevices(flags, (devices) => devices.script(user));
  if (text === undefined) throw new Error(`"${user}" has no script.`);
  return text;
}

async function set(user: string, file: string | undefined, flags: StoreFlags): Promise<void> {
  const script = await scriptIn(file ?? "-", flags);
  await administerDevices(flags, (devices) => devices.setScript(user, script));
  print(`Stored the script of ${user.toLowerCase()}.`);
}

async function show(user: string, flags: StoreFlags): Promise<void> {
  printDocument(await storedText(user, flags));
}

async function check(user: string, file: string | undefined, flags: StoreFlags): Promise<void> {
  if (file !== undefined) await scriptIn(file, flags);
  else await checked(Buffer.from(await storedText(user, flags)), `The script of ${user}`, flags);
  print("The script is valid.");
}

async function remove(user: string, flags: StoreFlags): Promise<void> {
  await administerDevices(flags, (devices) => devices.setScript(user, undefined));
  print(`${user.toLowerCase()} now has no script.`);
}
