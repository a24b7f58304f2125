import type { Command } from "commander";
import type { ContactOrder } from "../../proxy/index.ts";
import { ORDER_SECONDS, rowsOf } from "../accounts/contact-rows.ts";
import { administerDevices, storeCommand, type StoreFlags } from "./administer.ts";
import { print, printJson, printTable } from "./output.ts";

export function defineContactCommands(program: Command): void {
  const contact = program.command("contact").description("List a user's registered contacts, and remove or bar them");
  const define = (action: string, description: string): Command =>
    storeCommand(contact, `${action} <USER> [CONTACT-URI]`, description);

  define("list", "List registered and barred contacts").option("--json", "Print JSON").action(list);
  for (const [action, description] of [
    ["shorten", "Make contacts expire sooner"],
    ["probation", "Remove contacts, and refuse them for a time"],
  ] as const) {
    define(action, description)
      .option("--seconds <N>", "How long from now", String(ORDER_SECONDS[action]))
      .action((user: string, uri: string | undefined, flags: StoreFlags & { seconds: string }) =>
        give(user, { action, uri: bare(uri), until: Date.now() + 1000 * secondsOf(flags.seconds) }, flags),
      );
  }
  for (const [action, description] of [
    ["deactivate", "Remove contacts, which may register again at once"],
    ["reject", "Remove contacts, and refuse them until they are allowed"],
    ["allow", "Let rejected contacts and those on probation register again"],
  ] as const) {
    define(action, description).action((user: string, uri: string | undefined, flags: StoreFlags) =>
      give(user, { action, uri: bare(uri) }, flags),
    );
  }
}

/** People copy a URI from a Contact header, brackets and all. */
function bare(uri: string | undefined): string | undefined {
  return uri?.replace(/^<(.*)>$/, "$1");
}

function secondsOf(text: string): number {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= ORDER_SECONDS.most) return Number(text);
  throw new Error(`--seconds must be a whole number from 1 to ${ORDER_SECONDS.most}.`);
}

const DONE: Readonly<Record<ContactOrder["action"], string>> = {
  shorten: "Shortened",
  deactivate: "Deactivated",
  probation: "Put on probation",
  reject: "Rejected",
  allow: "Allowed",
};

async function give(user: string, order: ContactOrder, flags: StoreFlags): Promise<void> {
  const uris = await administerDevices(flags, (devices) => devices.order(user, order));
  if (uris.length === 0) print("No contact needed that change.");
  for (const uri of uris) print(`${DONE[order.action]}: ${uri}`);
}

async function list(user: string, uri: string | undefined, flags: StoreFlags & { json?: boolean }): Promise<void> {
  const listing = await administerDevices(flags, (devices) => devices.contacts(user, bare(uri)));
  const rows = rowsOf(listing, listing.at);
  if (flags.json) return printJson(rows);
  if (rows.length === 0) return print("No contacts.");
  printTable(
    ["STATE", "SECONDS", "Q", "FROM", "CONTACT"],
    rows.map((row) =>
      row.state === "active"
        ? [row.state, String(row.expires), String(row.q), row.source, row.uri]
        : [row.state, row.state === "probation" ? String(row.retryAfter) : "", "", "", row.uri],
    ),
  );
}
