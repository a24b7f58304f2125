import { readdir, stat } from "node:fs/promises";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { ServerProcess } from "../support/server-process.ts";
import { SocketClient } from "../support/socket-client.ts";

test("a live server is examined, backed up and restored, and a watcher who saw later NOTIFYs goes on", async () => {
  const server = await ServerProcess.start({ users: ["ann", "bo"] });
  onTestFinished(() => server.close());
  const file = join(dirname(server.data), "moim.backup");
  const [ann, bo] = [await SocketClient.open("ann", server.sipPort), await SocketClient.open("bo", server.sipPort)];
  await ann.publish("away", "before");
  const watch = await bo.subscribe("ann");
  const shows = (note: string) => watch.until(() => String(watch.bodies.at(-1)).includes(note));

  expect(await server.command("backup", file)).toMatch(/^Saved 3 users, 0 rooms and \d+ other records/);
  expect((await stat(file)).mode & 0o777).toBe(0o600);
  expect((await readdir(dirname(file))).filter((name) => name.endsWith(".partial"))).toEqual([]);
  const ports = ["--sip-port", `${server.sipPort}`, "--http-port", `${server.httpPort}`, "--domain", "127.0.0.1"];
  expect(JSON.parse(await server.command("doctor", "--json", ...ports))).toContainEqual({
    check: "ports",
    status: "ok",
    message: `TCP ${server.httpPort} (--http-port) is held by the running Moim (process ${server.pid}).`,
  });

  // A restart takes the CSeq beyond the range that the backup has reserved.
  await server.restart("kill");
  await ann.publish("busy", "after");
  await shows("after");
  const seen = bo.inbox.at(-1)!.cseq.number;
  await expect(server.command("restore", file, "--replace")).rejects.toThrow("a server is running");

  await server.stop();
  await server.command("restore", file, "--replace");
  await server.serve();
  await shows("before");
  expect(bo.inbox.at(-1)!.cseq.number).toBeGreaterThan(seen);
});
