import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { readFile, writeFile } from "node:fs/promises";
import { connect } from "node:net";
import { join } from "node:path";
import Database from "libsql";
import { freePort } from "../../test/support/free-port.ts";
import { pathOf } from "../../test/support/programs.ts";
import type { Teardown } from "../teardown.ts";
import { findLibrary, hasProgram, scratchFolder } from "./installation.ts";
import { launch, type SipServer } from "./program.ts";

const SCHEMAS = ["standard", "presence"].map((name) => `/usr/share/kamailio/db_sqlite/${name}-create.sql`);
/** Shared and private memory in MB, both with the TLSF allocator. */
const MEMORY = ["-m", "1024", "-M", "32", "-x", "tlsf", "-X", "tlsf"];

export function missingForKamailio(): string[] {
  return [
    ...(hasProgram("kamailio") ? [] : ["kamailio"]),
    ...(findLibrary("kamailio/modules/presence_xml.so") === undefined ? ["kamailio-presence-modules"] : []),
    ...(SCHEMAS.every((schema) => existsSync(schema)) ? [] : ["kamailio-sqlite-modules"]),
  ];
}

export function kamailioVersion(): string | undefined {
  return /kamailio (\S+)/.exec(execFileSync(pathOf("kamailio"), ["-v"], { encoding: "utf8" }))?.[1];
}

/** The presence modules want their tables at start, though they then keep everything in memory. */
async function createTables(file: string): Promise<void> {
  const statements = await Promise.all(SCHEMAS.map((schema) => readFile(schema, "utf8")));
  const database = new Database(file);
  database.exec(["BEGIN;", ...statements, "COMMIT;"].join("\n"));
  database.close();
}

async function listens(port: number): Promise<void> {
  const socket = connect(port, "127.0.0.1");
  await once(socket, "connect").finally(() => socket.destroy());
}

export async function startKamailio(teardown: Teardown): Promise<SipServer> {
  const folder = await scratchFolder("kamailio", teardown);
  const sipPort = await freePort();
  const [database, config] = [join(folder, "kamailio.db"), join(folder, "kamailio.cfg")];
  await createTables(database);
  const lines = [
    "#!KAMAILIO",
    `#!define UDP_ADDR udp:127.0.0.1:${sipPort}`,
    `#!define TCP_ADDR tcp:127.0.0.1:${sipPort}`,
    `#!define SELF_URI "sip:127.0.0.1:${sipPort}"`,
    `#!define DB_URL "sqlite:///${database}"`,
    await readFile(new URL("kamailio.cfg", import.meta.url), "utf8"),
  ];
  await writeFile(config, lines.join("\n"));
  const args = ["-f", config, "-DD", "-E", ...MEMORY, "-Y", folder, "-w", folder];
  return { pid: await launch("kamailio", args, () => listens(sipPort), teardown), sipPort };
}
