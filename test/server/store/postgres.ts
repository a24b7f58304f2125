// A throwaway PostgreSQL that listens only on a Unix socket in its own folder.
import { execFile, execFileSync } from "node:child_process";
import { chown, mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import pg from "pg";
import { pathOf } from "../../support/programs.ts";

export interface Postgres {
  /** Makes an empty database and gives its URL. */
  createDatabase(options?: string): Promise<string>;
  /** Stops without a checkpoint, as a crash would. */
  crash(): Promise<void>;
  start(): Promise<void>;
  destroy(): Promise<void>;
}

/** PostgreSQL refuses to run as root. */
function owner(): { uid: number; gid: number } | undefined {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag: string) => Number(execFileSync("id", [flag, "postgres"], { encoding: "utf8" }));
  return { uid: id("-u"), gid: id("-g") };
}

export async function query(url: string, sql: string): Promise<unknown[]> {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(sql)).rows;
  } finally {
    await client.end();
  }
}

export async function startPostgres(): Promise<Postgres> {
  const folder = await mkdtemp(join(tmpdir(), "moim-pg-"));
  const user = owner();
  if (user) await chown(folder, user.uid, user.gid);
  const run = async (program: string, ...args: string[]) => {
    await promisify(execFile)(pathOf(program), ["-D", join(folder, "data"), ...args], { ...user, cwd: folder });
  };
  const urlOf = (database: string) => `postgres://moim@/${database}?host=${folder}&port=5432`;
  const options = `-c listen_addresses= -c shared_buffers=16MB -p 5432 -k ${folder}`;
  const start = () => run("pg_ctl", "start", "--wait", "--log", join(folder, "log"), "-o", options);
  const crash = () => run("pg_ctl", "stop", "--wait", "--mode", "immediate");

  await run("initdb", "--username=moim", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync");
  await start();
  let databases = 0;
  return {
    start,
    crash,
    async createDatabase(options = "") {
      const name = `moim_${++databases}`;
      await query(urlOf("postgres"), `create database ${name} ${options}`);
      return urlOf(name);
    },
    async destroy() {
      try {
        await crash();
      } finally {
        await rm(folder, { recursive: true, force: true });
      }
    },
  };
}
