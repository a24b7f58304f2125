import { execFile } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { Writable } from "node:stream";
import { promisify } from "node:util";
import pg from "pg";
import { expect, onTestFinished, test } from "vitest";
import { channelOf } from "../../../server/store/location.ts";
import { freePort } from "../../support/free-port.ts";
import { RunningProgram } from "../../support/running-program.ts";
import { SocketClient } from "../../support/socket-client.ts";
import { embeddedLocation, onBothEngines, scratchFolder } from "../store/engines.ts";
import { query } from "../store/postgres.ts";

const MAIN = join(import.meta.dirname, "../../../dist/server/main.js");
const ENV = { MOIM_DOMAIN: "example.test" };
const KEY = async () => Buffer.alloc(32, 1);

const whereIs = ({ data, database }) => (database ? ["--database", database] : ["--data", data]);
const run = (words: string[], env = {}) => promisify(execFile)(process.execPath, [MAIN, ...words], { env });

function moim(...words: string[]) {
  const program = new RunningProgram("moim", process.execPath, [MAIN, ...words], ENV);
  onTestFinished(() => program.stop().then(() => undefined));
  return Object.assign(program, {
    says: (text: string) => program.until(`for ${text}`, () => program.output.includes(text)),
  });
}

/** A server's end of the channel, which keeps each stream that it is asked for. */
async function streamsAt(location) {
  const outputs: [request: string, output: Writable][] = [];
  const channel = await channelOf(location);
  onTestFinished(await channel.follow(async () => undefined));
  channel.serveStreams({
    key: KEY,
    open: (request, output) => (outputs.push([request, output]), output.write("first")),
  });
  return outputs;
}

onBothEngines(
  (newLocation) => {
    test("moim trace draws a running server's messages, until the server stops", async () => {
      const location = await newLocation();
      const where = whereIs(location);
      const file = join(await scratchFolder(), "users.csv");
      await writeFile(file, "username,password\nann,1\n");
      const [early, dryRun] = [moim("trace", ...where), moim("user", "import", file, "--dry-run", ...where)];
      expect([await early.exited, await dryRun.exited]).toEqual([1, 0]);
      await early.says("No server is running on");
      expect(existsSync(location.data)).toBe(false);
      if (location.database) expect(await query(location.database, "select from pg_stat_user_tables")).toEqual([]);

      const sipPort = await freePort();
      const server = moim("serve", ...where, "--sip-port", `${sipPort}`, "--http-port", `${await freePort()}`);
      await server.says("--host 0.0.0.0");
      const [ladder, json] = [moim("trace", "--user", "ann", "--full", ...where), moim("trace", "--json", ...where)];
      await Promise.all([ladder.says("Waiting"), json.says("started")]);
      await (await SocketClient.open("bo", sipPort)).request("OPTIONS", "sip:example.test");
      const fields = [["Subject", `\u009b2J 회의 ${"long ".repeat(1500)}`]];
      await (
        await SocketClient.open("ann", sipPort, { protocol: "TCP" })
      ).request("OPTIONS", "sip:example.test", fields);
      await Promise.all([ladder.says("SIP/2.0 200 OK"), json.says('"id":4')]);
      const events = json.output
        .trim()
        .split("\n")
        .map((line) => JSON.parse(line));

      expect(events.map(({ party }) => party)).toEqual([undefined, "bo", "bo", "ann", "ann"]);
      expect(ladder.output).toMatch(
        /│─+ OPTIONS ─+>│ #1\n[^]*Subject: \\u009b2J 회의 long[^]*│<─+ 200 OK ─+│ #1 +\d+ ms/,
      );
      expect(ladder.output).not.toContain("sip:bo");
      await server.stop();
      expect([await ladder.exited, await json.exited]).toEqual([1, 1]);
      await ladder.says("moim: The server has stopped.");
    });
  },
  (newLocation) => {
    test("a stream needs the key, waits for its reader, is not overheard, and closes when the reader goes", async () => {
      const location = await newLocation();
      const outputs = await streamsAt(location);
      const stranger = new pg.Client(location.database);
      await stranger.connect();
      onTestFinished(() => stranger.end());
      const overheard: string[] = [];
      stranger.on("notification", ({ payload }) => overheard.push(payload!));
      await stranger.query(`listen moim_stream; notify moim_stream, '${"0".repeat(48)} nonce forged'`);

      const reader = (await (await channelOf(location)).openStream("real", KEY))![Symbol.asyncIterator]();
      expect(String((await reader.next()).value)).toBe("first");
      await stranger.query("select pg_notify('moim_stream', $1)", [overheard.at(-1)]);
      await stranger.query("notify moim_stream, 'more'");
      const [[, output]] = outputs;
      output.write("second");
      await (await channelOf(location)).announce();

      expect([outputs.map(([request]) => request), output.writableLength]).toEqual([["real"], 11]);
      expect(String((await reader.next()).value)).toBe("second");
      expect(overheard.join()).not.toContain(btoa("first"));
      await Promise.all([once(output, "close"), reader.return!()]);
    });
  },
);

test("moim cpl holds a script to the configured depth", async () => {
  const file = join(await scratchFolder(), "deep.cpl");
  const nested = `${'<log name="a">'.repeat(20)}${"</log>".repeat(20)}`;
  await writeFile(file, `<cpl><incoming>${nested}</incoming></cpl>`);
  const words = ["ann", file, ...whereIs(await embeddedLocation())];
  const outcomes = await Promise.allSettled([
    run(["cpl", "check", ...words]),
    ...["check", "set"].map((verb) => run(["cpl", verb, ...words], { MOIM_MAX_XML_DEPTH: "16" })),
  ]);
  const refused = { reason: { stderr: expect.stringContaining("16") } };
  expect(outcomes).toMatchObject([{ status: "fulfilled" }, refused, refused]);
});
