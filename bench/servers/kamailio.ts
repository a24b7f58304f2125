import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { readFile, writeFile } from "node:fs/promises";
import { connect } from "node:net";
import { join } from "node:path";
import Database from "libsql";
import { freePort } from "../../test/support/free-port.ts";
import { pathOf } from "../../test/support/programs.ts";
import { Port } from "../loads/port.ts";
import { content, header } from "../loads/text.ts";
import type { Peer } from "../row.ts";
import type { Teardown } from "../teardown.ts";
import { findLibrary, hasProgram, scratchFolder } from "./installation.ts";
import { launch, type SipServer } from "./program.ts";

const SCHEMAS = ["standard", "presence", "usrloc"].map((name) => `/usr/share/kamailio/db_sqlite/${name}-create.sql`);
/** Shared and private memory in MB, both with the TLSF allocator. */
const MEMORY = ["-m", "1024", "-M", "32", "-x", "tlsf", "-X", "tlsf"];

function missing(): string[] {
  return [
    ...(hasProgram("kamailio") ? [] : ["kamailio"]),
    ...(findLibrary("kamailio/modules/presence_xml.so") === undefined ? ["kamailio-presence-modules"] : []),
    ...(SCHEMAS.every((schema) => existsSync(schema)) ? [] : ["kamailio-sqlite-modules"]),
  ];
}

function version(): string | undefined {
  return /kamailio (\S+)/.exec(execFileSync(pathOf("kamailio"), ["-v"], { encoding: "utf8" }))?.[1];
}

export const KAMAILIO: Peer = { name: "Kamailio", missing, version };

/**
 * The presence modules want their tables at start, though they then keep everything in memory.
 * The write-ahead log, which Moim has too, stays with the file and makes a commit one sync.
 */
async function createTables(file: string): Promise<void> {
  const statements = await Promise.all(SCHEMAS.map((schema) => readFile(schema, "utf8")));
  const database = new Database(file);
  database.exec(["PRAGMA journal_mode=WAL;", "BEGIN;", ...statements, "COMMIT;"].join("\n"));
  database.close();
}

async function listens(port: number): Promise<void> {
  const socket = connect(port, "127.0.0.1");
  await once(socket, "connect").finally(() => socket.destroy());
}

/** With its allocator's overhead. Bindings, subscriptions and transactions are all there. */
async function sharedMemoryAt(sipPort: number, teardown: Teardown): Promise<number> {
  const port = await Port.open(sipPort, teardown);
  const ping = { method: "OPTIONS", uri: `sip:127.0.0.1:${sipPort}`, rest: content() };
  return Number(header("Shared-Memory")(await port.accepted(port.leg("probe", "probe"), ping)));
}

export async function startKamailio(teardown: Teardown, { writeThrough = false } = {}): Promise<SipServer> {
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
    ...(writeThrough ? ["#!define WRITE_THROUGH"] : []),
    await readFile(new URL("kamailio.cfg", import.meta.url), "utf8"),
  ];
  await writeFile(config, lines.join("\n"));
  const args = ["-f", config, "-DD", "-E", ...MEMORY, "-Y", folder, "-w", folder];
  const pid = await launch("kamailio", args, () => listens(sipPort), teardown);
  return { pid, sipPort, bytesInUse: () => sharedMemoryAt(sipPort, teardown) };
}
