import { constants, existsSync } from "node:fs";
import { access, stat, statfs } from "node:fs/promises";
import { join } from "node:path";
import type { StoreLocation } from "../store/index.ts";
import { inspectEmbedded, inspectPostgres, NewerData, type Condition } from "../store/inspect.ts";
import { causeOf } from "../store/location.ts";
import { checkWritableFolder, megabytes } from "./folders.ts";
import { codeOf, failure, ok, warning, type Verdict } from "./verdict.ts";

/** From statfs(2): NFS, SMB, CIFS and SMB2. */
const NETWORK_FILE_SYSTEMS = [0x6969, 0x517b, 0xff534d42, 0xfe534d42];

const REMEDIES: Readonly<Record<string, string>> = {
  "28P01": "Mend the user and password in the URL. Write characters such as @ and / as %40 and %2F.",
  "28000": "Create the role, and allow it to connect from this machine in pg_hba.conf.",
  "3D000": "Create it: createdb --encoding UTF8 --owner ROLE NAME",
  "42501": "Make the role the owner of the database and of Moim's tables.",
  "53300": "Raise max_connections in PostgreSQL. A server or a command takes three, and a node of a cluster seven.",
};

export function checkDatabase({ data, database }: StoreLocation): AsyncGenerator<Verdict> {
  return database === undefined ? checkEmbedded(data) : checkPostgres(database);
}

function unusable(error: unknown, remedy: string): Verdict {
  const upgrade = "Install that version again, or restore an older backup into an empty place.";
  return failure(`Cannot use the database: ${causeOf(error)}.`, error instanceof NewerData ? upgrade : remedy);
}

function schemaVerdict({ schema }: Condition): Verdict {
  if (schema === "current") return ok("The tables are those of this version.");
  if (schema === "none") return ok("The first start will create the tables.");
  return warning(
    "The next start will migrate the tables, and older versions will refuse them.",
    "Run moim backup first.",
  );
}

async function* checkEmbedded(folder: string): AsyncGenerator<Verdict> {
  yield* checkWritableFolder(folder, "--data");
  const files = ["moim.db", "moim.db-wal", "moim.db-shm"].map((name) => join(folder, name)).filter(existsSync);
  if (files.length === 0) return;
  for (const file of files) {
    try {
      await access(file, constants.R_OK | constants.W_OK);
    } catch {
      yield failure(`This user cannot write ${file}.`, "Run Moim as the file's owner, or chown the folder's files.");
      return;
    }
    if (((await stat(file)).mode & 0o077) !== 0) yield warning(`${file} is open to other users.`, `chmod 600 ${file}`);
  }
  if (NETWORK_FILE_SYSTEMS.includes((await statfs(folder)).type)) {
    yield failure(`${folder} is on a network file system.`, "Move it to a local disk, or use PostgreSQL.");
  }
  try {
    yield schemaVerdict(await inspectEmbedded(folder));
  } catch (error) {
    yield unusable(error, "Move the folder aside, and run moim restore with your latest backup.");
  }
}

async function* checkPostgres(url: string): AsyncGenerator<Verdict> {
  try {
    const condition = await inspectPostgres(url);
    const { version, bytes, readOnly, durable, mayCreate, unwritable, schema } = condition;
    yield ok(`PostgreSQL ${version} answers, and holds ${megabytes(bytes)}. It does not tell its free space.`);
    yield schemaVerdict(condition);
    const own = "Make the role the owner of the database and of Moim's tables.";
    if (readOnly) yield failure("The database is read-only.", "Connect to the primary, not to a standby.");
    if (unwritable.length > 0) yield failure(`The role may not change ${unwritable.join(", ")}.`, own);
    if (!mayCreate) yield (schema === "current" ? warning : failure)("The role may not create tables.", own);
    if (!durable) {
      yield warning("A crash of PostgreSQL can lose acknowledged changes.", "Turn on fsync and synchronous_commit.");
    }
  } catch (error) {
    yield unusable(error, REMEDIES[codeOf(error)] ?? "See that PostgreSQL runs, and that the URL leads to it.");
  }
}
